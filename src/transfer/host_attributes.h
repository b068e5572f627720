/* Types, dates and a fork from a host file's extended attributes. */
#pragma once

#include "volume/whole_file.h"

/* Whether an open file has any of the attributes that we know. */
bool host_attributes_exist(int descriptor);

/* Adds what the attributes say to what `file` has from a sidecar. They are the easier to change, so
 * they are the later word; the sidecar keeps whatever they leave unsaid, down to half of a type.
 * A resource fork is put in the empty buffer `fork`, to which `file` then refers. */
bool host_attributes_read(int descriptor, struct whole_file *file, struct buffer *fork,
                          struct error *error);
