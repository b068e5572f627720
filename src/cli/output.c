#include "cli/cli.h"

#include "base/charset.h"

#include <stdarg.h>
#include <stdio.h>

static void clean_text(struct span rest, bool keeps_lines, struct buffer *clean)
{
    enum { REPLACEMENT = 0xFFFD, FIRST_HIGH_CONTROL = 0x80, LAST_HIGH_CONTROL = 0x9F };
    while (rest.size) {
        size_t plain = 0;
        while (plain < rest.size && rest.data[plain] >= ' ' && rest.data[plain] <= '~')
            plain++;
        buffer_append(clean, span_slice(rest, 0, plain));
        rest = span_from(rest, plain);
        if (!rest.size)
            break;
        int32_t character = utf8_next(&rest);
        if (character == BAD_CHARACTER ||
            (character >= FIRST_HIGH_CONTROL && character <= LAST_HIGH_CONTROL))
            character = REPLACEMENT;
        bool stays = keeps_lines && (character == '\n' || character == '\t');
        buffer_append_utf8(clean, stays ? character : control_to_picture(character));
    }
}

void output_clean(const char *text, struct buffer *clean)
{
    clean_text(span_of_string(text), false, clean);
}

void output_text(struct span text)
{
    LOCAL_BUFFER(clean);
    clean_text(text, true, &clean);
    fputs(buffer_text(&clean), stdout);
}

void tell(const char *line)
{
    LOCAL_BUFFER(clean);
    output_clean(line, &clean);
    progress_clear();
    fflush(stdout);
    fprintf(stderr, "orchardfs: %s\n", buffer_text(&clean));
}

int complain(const char *subject, const struct error *error)
{
    LOCAL_BUFFER(line);
    buffer_print(&line, "%s%s%s", subject ? subject : "", subject ? ": " : "", error->message);
    tell(buffer_text(&line));
    return EXIT_FAILED;
}

int complain_of_usage(const struct command *command, const char *format, ...)
{
    LOCAL_BUFFER(line);
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    buffer_print(&line, "%s", message);
    if (!ends_with(message, "?"))
        buffer_print(&line, "; see `orchardfs %s%s--help`", command ? command->name : "",
                     command ? " " : "");
    tell(buffer_text(&line));
    return EXIT_USAGE;
}
