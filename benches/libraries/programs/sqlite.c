/* Fill, index, join and group a table in memory. SCALE multiplies the work. */
// package: crate libsqlite3-sys 0.41.0
// sources: sqlite3/sqlite3.c
// flags: -I{root}/sqlite3 -DSQLITE_OS_OTHER=1 -DSQLITE_THREADSAFE=0 -DSQLITE_TEMP_STORE=3
// flags: -DSQLITE_OMIT_LOAD_EXTENSION -DSQLITE_OMIT_LOCALTIME
// needs: a hosted C library
#include "bench.h"

#include <stdlib.h>
#include <string.h>
#include "sqlite3.h"

static uint32_t result;

static int row(void *context, int count, char **values, char **names) {
    while (count--) result = result * 31 + hash(values[count], strlen(values[count]));
    return 0;
}

/* An operating system with no files, so that SQLite needs only standard C. */
static int no_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *out) { return SQLITE_CANTOPEN; }
static int zeros(sqlite3_vfs *vfs, int size, char *out) { return memset(out, 0, size), size; }

int sqlite3_os_init(void) {
    static sqlite3_vfs vfs = {.iVersion = 1, .szOsFile = 64, .mxPathname = 256, .zName = "none", .xOpen = no_file, .xRandomness = zeros};
    return sqlite3_vfs_register(&vfs, 1);
}
int sqlite3_os_end(void) { return SQLITE_OK; }

void setup(void) {}

void run(void) {
    sqlite3 *db;
    char *sql = sqlite3_mprintf(
        "create table t(id integer primary key, k int, name text, x real);"
        "with recursive n(i) as (select 1 union all select i + 1 from n where i < %d)"
        "  insert into t select i, i * 7919 %% 1009, printf('%%x', i * 2654435761), i / 7.0 from n;"
        "create index by_name on t(name);"
        "select k %% 10, count(*), round(avg(x), 3), max(name) from t group by 1 order by 1;"
        "select count(*) from t a join t b on b.id = a.k where a.name like '%%a%%' and b.x > 9;"
        "update t set name = upper(name) where k %% 3 = 0; delete from t where k %% 5 = 0;"
        "select sum(r) from (select rank() over (partition by k order by name) r from t);"
        "pragma integrity_check;",
        1500 * SCALE);
    if (sqlite3_open(":memory:", &db) || sqlite3_exec(db, sql, row, NULL, NULL)) abort();
    sqlite3_close(db);
}

uint32_t check(void) { return result; }
