/* What the user is told of a rescue. */
#include "vfs/disk/rescue.h"

#include "base/io.h"
#include "base/shell.h"
#include "image/image.h"
#include "volume/change.h"

enum { LONGEST_REPORT = 1 << 20 };

static void begin_command(struct buffer *command, const char *verb, const struct rescues *rescues,
                          const struct volume *volume)
{
    const struct image_options *options = &image_of(volume)->options;

    buffer_print(command, "orchardfs %s", verb);
    if (options->partition)
        buffer_print(command, " --partition %u", options->partition);
    if (options->filesystem)
        buffer_print(command, " --fs %s", options->filesystem->id);
    shell_add_word(command, buffer_span(&rescues->image));
}

static void compose_command(struct buffer *command, const struct rescues *rescues,
                            const struct node *folder, const char *path, const char *saved)
{
    LOCAL_BUFFER(target);
    const struct volume *volume = folder->volume;

    if (volume->filesystem->has_folders) {
        buffer_print(&target, "/%s", path);
    } else {
        /* Only a mount shows the Finder's folders. */
        node_path(volume->root, &target);
        buffer_print(&target, "/%s", path_leaf(path));
    }

    if (node_is_removed(folder)) {
        size_t folder_length = target.size - strlen(path_leaf(path)) - 1;
        begin_command(command, "mkdir -p", rescues, volume);
        shell_add_word(command, span_slice(buffer_span(&target), 0, folder_length));
        buffer_print(command, " && ");
    }

    begin_command(command, "put --force", rescues, volume);
    shell_add_word(command, span_of_string(saved));
    shell_add_word(command, buffer_span(&target));
}

void rescue_report(struct rescues *rescues, const struct node *folder, const char *path,
                   const char *saved, struct buffer *log_line)
{
    LOCAL_BUFFER(sentence);
    LOCAL_BUFFER(command);

    buffer_print(
        &sentence,
        "%s was rescued, as its resource fork was about to be lost. To bring it back:", path);
    compose_command(&command, rescues, folder, path, saved);

    buffer_print(log_line, "%s %s", buffer_text(&sentence), buffer_text(&command));
    if (rescues->report.size < LONGEST_REPORT)
        buffer_print(&rescues->report, "%s\n%s\n", buffer_text(&sentence), buffer_text(&command));
}
