/* Telling the user of a fork that was probably lost by accident: its file is written to
 * IMAGE-rescued/, where it will be seen, and a line says how to bring it back. A rescue is as
 * private as its image, and goes through nothing that another user has put in its way. */
#pragma once

#include "block/store/annex.h"
#include "block/store/medium.h"
#include "volume/whole_file.h"

struct rescues {
    struct medium *medium; /* the image's; NULL until rescues_start() */
    struct buffer image;   /* its full path */
    struct annex annexes[ANNEXES];
    struct buffer report; /* two lines for each: what happened, and the command that undoes it */
};

/* `medium` is a file's. Call before the mount can cover the image's folder. */
void rescues_start(struct rescues *rescues, struct medium *medium, const char *image_path);

/* A zeroed one may be stopped too. */
void rescues_stop(struct rescues *rescues);

/* Fails, with the reason, unless that many bytes could be rescued. */
bool rescue_is_possible(struct rescues *rescues, uint64_t size, struct error *error);

/* Writes a file that was at `path` on the disk to stable storage, and appends where that is to
 * `saved`. It overwrites nothing. */
bool rescue_save(struct rescues *rescues, const struct whole_file *file, const char *path,
                 struct buffer *saved, struct error *error);

/* Adds to the report, and to `log_line`, that the host file `saved` holds what was at `path`, in
 * `folder`. The command is safe to paste into a shell, whatever those paths hold. */
void rescue_report(struct rescues *rescues, const struct node *folder, const char *path,
                   const char *saved, struct buffer *log_line);
