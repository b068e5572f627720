/* Single files in MacBinary. Versions 1 to 3 are read, and version 2 is written. */
#pragma once

#include "volume/parcel.h"

bool macbinary_file_recognise(struct span file);
bool macbinary_file_read(struct span file, struct parcel *parcel, struct error *error);
void macbinary_file_write(const struct parcel *parcel, struct buffer *file);
