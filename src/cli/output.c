#include "cli/cli.h"

#include "base/charset.h"

#include <stdarg.h>
#include <stdio.h>

/* The printable ASCII at the start, which is most text and can be copied at once. */
static struct span plain_start(struct span text)
{
    size_t size = 0;
    while (size < text.size && text.data[size] >= ' ' && text.data[size] <= '~')
        size++;
    return span_slice(text, 0, size);
}

static int32_t clean_character(int32_t character, bool keeps_lines)
{
    enum { REPLACEMENT = 0xFFFD, FIRST_HIGH_CONTROL = 0x80, LAST_HIGH_CONTROL = 0x9F };

    bool is_high_control = character >= FIRST_HIGH_CONTROL && character <= LAST_HIGH_CONTROL;
    if (character == BAD_CHARACTER || is_high_control)
        return REPLACEMENT;

    bool is_layout = character == '\n' || character == '\t';
    if (keeps_lines && is_layout)
        return character;
    return control_to_picture(character);
}

static void clean_text(struct span rest, bool keeps_lines, struct buffer *clean)
{
    while (rest.size) {
        struct span plain = plain_start(rest);
        buffer_append(clean, plain);
        rest = span_from(rest, plain.size);
        if (!rest.size)
            break;

        int32_t character = utf8_next(&rest);
        buffer_append_utf8(clean, clean_character(character, keeps_lines));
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
    if (subject)
        buffer_print(&line, "%s: ", subject);
    buffer_print(&line, "%s", error->message);

    tell(buffer_text(&line));
    return EXIT_FAILED;
}

static void point_to_help(const struct command *command, struct buffer *line)
{
    if (command)
        buffer_print(line, "; see `orchardfs %s --help`", command->name);
    else
        buffer_print(line, "; see `orchardfs --help`");
}

int complain_of_usage(const struct command *command, const char *format, ...)
{
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    LOCAL_BUFFER(line);
    buffer_print(&line, "%s", message);
    point_to_help(command, &line);

    tell(buffer_text(&line));
    return EXIT_USAGE;
}

int suggest_usage(const char *format, ...)
{
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    tell(message);
    return EXIT_USAGE;
}
