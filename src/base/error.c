#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void format_message(struct error *error, int code, const char *format, va_list arguments)
{
    /* The arguments may point into the message that is being replaced. */
    struct error fresh = {.code = code};
    vsnprintf(fresh.message, sizeof fresh.message, format, arguments);
    *error = fresh;
}

void error_set(struct error *error, int code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    format_message(error, code, format, arguments);
    va_end(arguments);
}

void error_set_system(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    format_message(error, errno, format, arguments);
    va_end(arguments);

    error_set(error, error->code, "%s: %s", error->message, strerror(error->code));
}

static bool is_utf8_continuation(char byte)
{
    return (byte & 0xC0) == 0x80;
}

void error_about(struct error *error, const char *subject)
{
    enum { LONGEST = MESSAGE_SIZE / 3 };

    /* A long path gives way to the cause. Its end says more than its start. */
    size_t length = strlen(subject);
    bool is_cut = length > LONGEST;
    if (is_cut)
        subject += length - LONGEST;
    while (is_utf8_continuation(*subject))
        subject++;

    error_set(error, error->code, "%s%s: %s", is_cut ? "..." : "", subject, error->message);
}

void error_advise(struct error *error, const char *advice)
{
    error_set(error, error->code, "%s; %s", error->message, advice);
}
