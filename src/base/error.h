/* A function that can fail returns false or NULL, and leaves the reason in a `struct error`:
 * usually the one that belongs to the image it works on. */
#pragma once

#include <errno.h>
#include <stdbool.h>

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

enum { MESSAGE_SIZE = 640 };

struct error {
    int code;                   /* an errno, for programs */
    char message[MESSAGE_SIZE]; /* a sentence, for people */
};

/* The arguments may include the error's own message. One that is too long is cut. */
PRINTF_LIKE(3) void error_set(struct error *error, int code, const char *format, ...);

/* Takes the code from errno, and adds its text to the message. */
PRINTF_LIKE(2) void error_set_system(struct error *error, const char *format, ...);

/* Puts "subject: " before the message. Of a long subject, only the end is kept. */
void error_about(struct error *error, const char *subject);

/* Adds "; advice" to the message. */
void error_advise(struct error *error, const char *advice);

/* The same as expressions that are false, for `return fail(...)`. */
#define fail(error, code, ...) (error_set(error, code, __VA_ARGS__), false)
#define fail_system(error, ...) (error_set_system(error, __VA_ARGS__), false)
#define fail_about(error, subject) (error_about(error, subject), false)
#define fail_memory(error) fail(error, ENOMEM, "out of memory")
