/* The calendar of time.h. */
#include <stdio.h>
#include <time.h>

int main(void) {
    static const time_t times[] = {0, -1, 951782400, 1104537599, 2147483647};
    for (int i = 0; i < 5; i++) {
        char text[128];
        struct tm date = *gmtime(&times[i]);
        strftime(text, sizeof text, "%c|%F %r|%j %U %W %G-%V-%u|%A %B", &date);
        date.tm_mon -= 14, date.tm_mday += 45;
        long long moved = mktime(&date);
        printf("%s|%lld %s", text, moved, asctime(&date));
    }
}
