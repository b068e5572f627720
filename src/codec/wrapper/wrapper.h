/* A whole file as one run of bytes. docs/formats/wrappers.md gives what is read and written. */
#pragma once

#include "volume/whole_file.h"

/* AppleDouble is AppleSingle without a data fork: the `._NAME` sidecar. MACOS_SIDECAR is a way
 * to write one, which is then recognised and read as any other. */
enum wrapper { NO_WRAPPER, APPLEDOUBLE, APPLESINGLE, MACBINARY, MACOS_SIDECAR };

/* Goes by the first bytes and the size. Bytes that cannot be read are NO_WRAPPER. */
enum wrapper wrapper_recognise(struct reader bytes);

/* Adds what the bytes hold to `file`, whose forks then refer to them. Fails, with the reason in
 * `bytes.error`, if they are not a whole file in that wrapper. */
bool wrapper_read(enum wrapper wrapper, struct reader bytes, struct whole_file *file);

/* A file laid out in a wrapper. Whatever is neither header nor fork is zeros. Do not copy one. */
struct wrapped {
    struct span header;
    struct reader forks[FORKS];
    uint64_t offsets[FORKS];
    uint64_t size;
    uint8_t room[1024]; /* for the header */
};

/* Returns a reader of `file` in a wrapper. That reads the forks as it is read itself, so `wrapped`
 * must outlive it. */
struct reader wrapper_write(enum wrapper wrapper, const struct whole_file *file,
                            struct wrapped *wrapped, struct error *error);

/* As wrapper_write(), for a sidecar whose header is given, and whose fork follows that. */
struct reader wrapper_with_header(struct span header, struct reader fork, struct wrapped *wrapped,
                                  struct error *error);

/* What the functions above call for each format. A writer is given `wrapped` with only its forks
 * set, and fills in the rest. */
enum wrapper applefile_recognise(struct span head);
bool applefile_read(enum wrapper wrapper, struct reader bytes, struct whole_file *file);
void applefile_write(enum wrapper wrapper, const struct whole_file *file, struct wrapped *wrapped);
bool macbinary_read(struct reader bytes, struct whole_file *file);
void macbinary_write(const struct whole_file *file, struct wrapped *wrapped);
void macos_sidecar_write(const struct whole_file *file, struct wrapped *wrapped);

/* Adds the ProDOS type to what was read of a sidecar, if macos_sidecar_write() put one there. */
bool macos_sidecar_read_type(struct reader bytes, struct metadata *metadata);
