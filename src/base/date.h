/* Apple disks record what the clock on the wall showed, with no time zone. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

/* Seconds since 1970-01-01 00:00 on that clock. */
typedef int64_t wall_time;
#define NO_DATE INT64_MIN

/* The year is in full. The month and the day count from 1. */
struct calendar {
    unsigned year, month, day, hour, minute, second;
};

enum { DATE_TEXT_SIZE = sizeof "1985-04-08T18:01:00" };

/* NO_DATE if there is no such day or time. */
wall_time date_from_calendar(struct calendar calendar);

/* The nearest moment within the given years. */
struct calendar date_to_calendar(wall_time date, unsigned first_year, unsigned last_year);

/* Two-digit years run from 1940 to 2039. ProDOS also counts on from 100 for 2000. */
enum { FIRST_SHORT_YEAR = 1940, LAST_SHORT_YEAR = 2039 };
unsigned date_full_year(unsigned year);

/* From the two words of ProDOS: year:7 month:4 day:5, and a byte each of hour and minute. */
wall_time date_from_prodos(unsigned day, unsigned time);

/* To and from the host's clock, in its time zone: seconds since 1970, where 0 is NO_DATE. */
int64_t date_to_host(wall_time date);
wall_time date_from_host(int64_t time);

/* The nearest to such a time that a time_t holds. One of 32 bits ends in January 2038. */
time_t date_fit_time_t(int64_t time);

/* To and from seconds since 1904, where 0 is NO_DATE. Other dates are clamped. */
wall_time date_from_mac(uint32_t seconds);
uint32_t date_to_mac(wall_time date);

/* To and from "1985-04-08T18:01:00". Text may have a space for the T, and may leave out the later
 * fields of the time of day. Text that is no date gives NO_DATE. */
void date_format(wall_time date, char text[DATE_TEXT_SIZE]);
wall_time date_parse(const char *text);

/* "Jan" for 1, to "Dec" for 12. */
const char *date_month_name(unsigned month);
