/* Time starts at the beginning of 1970, a cycle lasts a nanosecond, and the zone is UTC. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include "internal.h"

enum { CyclesPerSecond = 1000000000, SecondsPerDay = 24 * 60 * 60, DaysPer400Years = 146097, Thursday = 4 };

clock_t clock(void) { return __builtin_readcyclecounter() / (CyclesPerSecond / CLOCKS_PER_SEC); }
double difftime(time_t end, time_t start) { return end - start; }

time_t time(time_t *copy) {
    time_t now = __builtin_readcyclecounter() / CyclesPerSecond;
    return copy ? *copy = now : now;
}

int timespec_get(struct timespec *now, int base) {
    if (base != TIME_UTC) return 0;
    uint64_t cycles = __builtin_readcyclecounter();
    *now = (struct timespec){cycles / CyclesPerSecond, cycles % CyclesPerSecond};
    return base;
}

static int64_t floor_divide(int64_t x, int y) { return (x < 0 ? x - y + 1 : x) / y; }
static int64_t leap_days_through(int64_t year) { return floor_divide(year, 4) - floor_divide(year, 100) + floor_divide(year, 400); }

/* Days from the start of 1970 to the first of a month, counted from zero. */
static __attribute__((noinline)) int64_t days_until(int64_t year, int month) {
    static const short before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334};
    return (year - 1970) * 365 + leap_days_through(year - (month < 2)) - leap_days_through(1969) + before[month];
}

static struct tm *break_down(time_t time, struct tm *date) {
    int64_t day = floor_divide(time, SecondsPerDay), year = 1971 + floor_divide(day * 400, DaysPer400Years);
    int second = time - day * SecondsPerDay, month = 11;
    while (days_until(year, 0) > day) year--;
    while (days_until(year, month) > day) month--;
    if (year - 1900 != (int)(year - 1900)) return errno = EOVERFLOW, NULL;
    *date = (struct tm){
        .tm_sec = second % 60, .tm_min = second / 60 % 60, .tm_hour = second / 3600,
        .tm_mday = day - days_until(year, month) + 1, .tm_mon = month, .tm_year = year - 1900,
        .tm_wday = (day % 7 + 7 + Thursday) % 7, .tm_yday = day - days_until(year, 0),
    };
    return date;
}

static struct tm shared_date;

struct tm *gmtime_r(const time_t *time, struct tm *date) { return break_down(*time, date); }
struct tm *localtime_r(const time_t *time, struct tm *date) { return break_down(*time, date); }
struct tm *gmtime(const time_t *time) { return break_down(*time, &shared_date); }
struct tm *localtime(const time_t *time) { return gmtime(time); }

time_t mktime(struct tm *date) {
    int64_t years = floor_divide(date->tm_mon, 12);
    int64_t day = days_until(years + 1900 + date->tm_year, date->tm_mon - 12 * years) + date->tm_mday - 1;
    time_t time = ((day * 24 + date->tm_hour) * 60 + date->tm_min) * 60 + date->tm_sec;
    return break_down(time, date) ? time : -1;
}

/* The week of ISO 8601, which belongs to the year that holds its Thursday. */
static int iso_week(const struct tm *date, int *year) {
    *year = date->tm_year + 1900;
    int64_t thursday = days_until(*year, 0) + date->tm_yday - (date->tm_wday + 6) % 7 + 3;
    *year += (thursday >= days_until(*year + 1, 0)) - (thursday < days_until(*year, 0));
    return (thursday - days_until(*year, 0)) / 7 + 1;
}

static const char *shorthand(char conversion) {
    switch (conversion) {
    case 'c': return "%a %b %e %T %Y";
    case 'D': case 'x': return "%m/%d/%y";
    case 'F': return "%Y-%m-%d";
    case 'r': return "%I:%M:%S %p";
    case 'R': return "%H:%M";
    case 'T': case 'X': return "%H:%M:%S";
    case 'n': return "\n";
    case 't': return "\t";
    case 'z': return "+0000";
    case 'Z': return "UTC";
    default: return NULL;
    }
}

/* The text of one conversion fits in `Longest` bytes. */
enum { Longest = 64 };

static int convert(char *text, char conversion, const struct tm *date) {
    static const char days[][10] = {"Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"};
    static const char months[][10] = {"January", "February", "March",     "April",   "May",      "June",
                                      "July",    "August",   "September", "October", "November", "December"};
    const char *day = days[date->tm_wday % 7u], *month = months[date->tm_mon % 12u];
    int year = date->tm_year + 1900, from_monday = (date->tm_wday + 6) % 7, digits = 2, value;
    switch (conversion) {
    case 'a': return sprintf(text, "%.3s", day);
    case 'A': return sprintf(text, "%s", day);
    case 'b': case 'h': return sprintf(text, "%.3s", month);
    case 'B': return sprintf(text, "%s", month);
    case 'p': return sprintf(text, date->tm_hour < 12 ? "AM" : "PM");
    case 'e': return sprintf(text, "%2d", date->tm_mday);
    case '%': return sprintf(text, "%%");
    case 'C': value = year / 100; break;
    case 'd': value = date->tm_mday; break;
    case 'g': iso_week(date, &year), value = year % 100; break;
    case 'G': iso_week(date, &value); break;
    case 'H': value = date->tm_hour; break;
    case 'I': value = (date->tm_hour + 11) % 12 + 1; break;
    case 'j': value = date->tm_yday + 1, digits = 3; break;
    case 'm': value = date->tm_mon + 1; break;
    case 'M': value = date->tm_min; break;
    case 'S': value = date->tm_sec; break;
    case 'u': value = from_monday + 1, digits = 1; break;
    case 'U': value = (date->tm_yday + 7 - date->tm_wday) / 7; break;
    case 'V': value = iso_week(date, &year); break;
    case 'w': value = date->tm_wday, digits = 1; break;
    case 'W': value = (date->tm_yday + 7 - from_monday) / 7; break;
    case 'y': value = year % 100; break;
    case 'Y': value = year, digits = 1; break;
    default:
        if (!shorthand(conversion)) return sprintf(text, "%%%c", conversion);
        return strftime(text, Longest, shorthand(conversion), date);
    }
    return sprintf(text, "%0*d", digits, value);
}

size_t strftime(char *text, size_t size, const char *format, const struct tm *date) {
    size_t used = 0;
    for (; *format; format++) {
        char part[Longest];
        size_t length = 1;
        *part = *format;
        if (*format == '%' && format[1]) {
            format += 1 + ((format[1] == 'E' || format[1] == 'O') && format[2]);
            length = convert(part, *format, date);
        }
        if (length >= size - used) return 0;
        memcpy(text + used, part, length);
        used += length;
    }
    if (size) text[used] = 0;
    return used;
}

char *asctime(const struct tm *date) {
    static char text[Longest];
    strftime(text, sizeof text, "%c\n", date);
    return text;
}

char *ctime(const time_t *time) {
    const struct tm *date = localtime(time);
    return date ? asctime(date) : NULL;
}
