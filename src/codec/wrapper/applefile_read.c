/* AppleSingle and AppleDouble as wrappers. Archives hold them too, so they are parsed below. */
#include "codec/wrapper/wrapper.h"
#include "volume/applefile.h"

enum wrapper applefile_recognise(struct span head)
{
    enum applefile_kind kind = applefile_kind_of(head);
    if (kind == APPLEFILE_SINGLE)
        return APPLESINGLE;
    return kind == APPLEFILE_DOUBLE ? APPLEDOUBLE : NO_WRAPPER;
}

bool applefile_read(enum wrapper wrapper, struct reader bytes, struct whole_file *file)
{
    enum applefile_kind kind = wrapper == APPLESINGLE ? APPLEFILE_SINGLE : APPLEFILE_DOUBLE;
    return applefile_parse(kind, bytes, file);
}
