#include "base/date.h"

#include "base/span.h"

#include <assert.h>
#include <ctype.h>

enum { DAY = 24 * 60 * 60, LAST_YEAR = 9999, DAYS_BEFORE_1970 = 719162 };

/* The start of 1904. */
#define MAC_EPOCH INT64_C(-2082844800)

static bool is_leap_year(unsigned year)
{
    if (year % 100 == 0)
        return year % 400 == 0;
    return year % 4 == 0;
}

static unsigned days_in_month(unsigned year, unsigned month)
{
    enum { FEBRUARY = 2 };
    static const uint8_t days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};

    assert(month >= 1 && month <= COUNT(days));
    if (month == FEBRUARY && is_leap_year(year))
        return 29;
    return days[month - 1];
}

static bool is_real_moment(struct calendar c)
{
    if (c.year < 1 || c.month < 1 || c.month > 12)
        return false;
    if (c.day < 1 || c.day > days_in_month(c.year, c.month))
        return false;
    return c.hour < 24 && c.minute < 60 && c.second < 60;
}

static int64_t days_before_year(unsigned year)
{
    int64_t years = year - 1;
    int64_t leap_days = years / 4 - years / 100 + years / 400;
    return years * 365 + leap_days;
}

wall_time date_from_calendar(struct calendar c)
{
    if (!is_real_moment(c))
        return NO_DATE;

    int64_t days = days_before_year(c.year) - DAYS_BEFORE_1970;
    for (unsigned month = 1; month < c.month; month++)
        days += days_in_month(c.year, month);
    days += c.day - 1;

    return ((days * 24 + c.hour) * 60 + c.minute) * 60 + c.second;
}

/* Not gmtime_r(), which ends in 2038 where time_t has 32 bits. */
struct calendar date_to_calendar(wall_time date, unsigned first_year, unsigned last_year)
{
    wall_time first = date_from_calendar((struct calendar){first_year, 1, 1, 0, 0, 0});
    wall_time last = date_from_calendar((struct calendar){last_year, 12, 31, 23, 59, 59});
    int64_t since_year_one = MIN(MAX(date, first), last) + (int64_t)DAYS_BEFORE_1970 * DAY;
    int64_t days = since_year_one / DAY;
    unsigned seconds = (unsigned)(since_year_one % DAY);

    unsigned year = (unsigned)(days / 366) + 1;
    while (days_before_year(year + 1) <= days)
        year++;
    days -= days_before_year(year);

    unsigned month = 1;
    for (; days >= days_in_month(year, month); month++)
        days -= days_in_month(year, month);

    return (struct calendar){
        .year = year,
        .month = month,
        .day = (unsigned)days + 1,
        .hour = seconds / (60 * 60),
        .minute = seconds / 60 % 60,
        .second = seconds % 60,
    };
}

unsigned date_full_year(unsigned year)
{
    return year + (year < FIRST_SHORT_YEAR % 100 ? 2000 : 1900);
}

time_t date_fit_time_t(int64_t time)
{
    if (sizeof(time_t) < sizeof time)
        time = MIN(MAX(time, INT32_MIN), INT32_MAX);
    return (time_t)time;
}

/* How many seconds the host's wall clock was ahead of UTC at that moment. */
static int64_t zone_offset(int64_t moment)
{
    time_t time = date_fit_time_t(moment);
    struct tm tm;
    if (!localtime_r(&time, &tm))
        return 0;
    return tm.tm_gmtoff;
}

wall_time date_from_prodos(unsigned day, unsigned time)
{
    return date_from_calendar((struct calendar){
        .year = date_full_year(day >> 9),
        .month = (day >> 5) & 0x0F,
        .day = day & 0x1F,
        .hour = (time >> 8) & 0x1F,
        .minute = time & 0x3F,
    });
}

/* Not mktime(), which looks at the zone's file on every call. */
int64_t date_to_host(wall_time date)
{
    if (date == NO_DATE)
        return 0;

    /* Yesterday's offset holds, unless the clocks have changed and the new one fits this date. */
    int64_t before = zone_offset(date - DAY);
    int64_t after = zone_offset(date - before);
    bool clocks_changed = after != before && zone_offset(date - after) == after;
    return date - (clocks_changed ? after : before);
}

wall_time date_from_host(int64_t time)
{
    if (time == 0)
        return NO_DATE;

    /* Some 4,000 years: beyond every disk's dates, and well short of an overflow. */
    const int64_t far = INT64_C(1) << 37;
    int64_t moment = MIN(MAX(time, -far), far);
    return moment + zone_offset(moment);
}

wall_time date_from_mac(uint32_t seconds)
{
    return seconds ? MAC_EPOCH + seconds : NO_DATE;
}

uint32_t date_to_mac(wall_time date)
{
    if (date == NO_DATE)
        return 0;

    int64_t seconds = MAX(date - MAC_EPOCH, 1);
    return (uint32_t)MIN(seconds, UINT32_MAX);
}

/* Each 0 stands for a digit, and anything else ends a field. */
static const char DATE_PATTERN[DATE_TEXT_SIZE] = "0000-00-00T00:00:00";

void date_format(wall_time date, char text[DATE_TEXT_SIZE])
{
    struct calendar c = date_to_calendar(date, 1, LAST_YEAR);
    unsigned fields[] = {c.year, c.month, c.day, c.hour, c.minute, c.second};
    unsigned *field = &fields[COUNT(fields) - 1];

    /* From the right, as the digits come. */
    memcpy(text, DATE_PATTERN, DATE_TEXT_SIZE);
    for (size_t i = DATE_TEXT_SIZE - 1; i-- > 0;) {
        if (text[i] != '0') {
            field--;
            continue;
        }
        text[i] = (char)('0' + *field % 10);
        *field /= 10;
    }
}

wall_time date_parse(const char *text)
{
    unsigned fields[6] = {0};
    size_t field = 0;
    size_t i = 0;

    for (; text[i] && DATE_PATTERN[i]; i++) {
        char wanted = DATE_PATTERN[i];
        bool is_space_for_t = wanted == 'T' && text[i] == ' ';

        if (wanted == '0' && isdigit((unsigned char)text[i]))
            fields[field] = fields[field] * 10 + (unsigned)(text[i] - '0');
        else if (text[i] == wanted || is_space_for_t)
            field++;
        else
            return NO_DATE;
    }

    /* The seconds may be left out, or the whole time of day. */
    bool ends_within_field = DATE_PATTERN[i] == '0';
    if (text[i] || ends_within_field)
        return NO_DATE;

    return date_from_calendar(
        (struct calendar){fields[0], fields[1], fields[2], fields[3], fields[4], fields[5]});
}

const char *date_month_name(unsigned month)
{
    static const char names[][4] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                    "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
    return names[(month - 1) % COUNT(names)];
}
