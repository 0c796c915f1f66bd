/* Run a Lua script: calls, tables, strings, floats, errors and coroutines. SCALE multiplies the work. */
// package: crate lua-src 551.1.1
// sources: lua-5.4.9/l*.c !*/ldblib.c !*/linit.c !*/liolib.c !*/lmathlib.c !*/loadlib.c !*/loslib.c !*/lutf8lib.c
// flags: -I{root}/lua-5.4.9
// needs: a hosted C library
#include "bench.h"

#include <stdlib.h>
#include <string.h>
#include "lauxlib.h"
#include "lualib.h"

static const char script[] =
    "local scale = ... local sum = 0\n"
    "local function fib(n) return n < 2 and n or fib(n - 1) + fib(n - 2) end\n"
    "for round = 1, scale do\n"
    "  sum = sum + fib(19)\n"
    "  local t, seed = {}, round\n"
    "  for i = 1, 3000 do seed = (seed * 1103515245 + 12345) % 2147483648 t[i] = seed end\n"
    "  table.sort(t) sum = sum + t[1500] % 1000\n"
    "  local words = {} for i = 1, 1000 do words[i] = ('w%x'):format(t[i]) end\n"
    "  sum = sum + select(2, table.concat(words, ' '):gsub('%a%d+', string.upper))\n"
    "  local x = 0.5 for i = 1, 20000 do x = 3.7 * x * (1 - x) end sum = sum + (x * 1000) // 1\n"
    "  local next = coroutine.wrap(function() for i = 1, 300 do coroutine.yield(i) end end)\n"
    "  for i = 1, 300 do sum = sum + next() + #select(2, pcall(error, 'oops')) end\n"
    "end\n"
    "return ('%.0f'):format(sum)";
static uint32_t result;

void setup(void) {}

void run(void) {
    lua_State *L = luaL_newstate();
    luaL_requiref(L, "_G", luaopen_base, 1);
    luaL_requiref(L, "string", luaopen_string, 1);
    luaL_requiref(L, "table", luaopen_table, 1);
    luaL_requiref(L, "coroutine", luaopen_coroutine, 1);
    if (luaL_loadstring(L, script) != LUA_OK) abort();
    lua_pushinteger(L, SCALE);
    if (lua_pcall(L, 1, 1, 0) != LUA_OK) abort();
    result = hash(lua_tostring(L, -1), strlen(lua_tostring(L, -1)));
    lua_close(L);
}

uint32_t check(void) { return result; }
