/* Any bytes as a drive to take SCSI drivers from. A new drive that is given them must yield the
 * same ones. */
#include "fuzz.h"
#include "support/memory_medium.h"

#include "block/partition/new_drive.h"
#include "block/store/store.h"

static void pass_on(const struct drivers *drivers, struct error *error)
{
    LOCAL_NEW_DRIVE(drive) = {.map = MAP_APM, .drivers = drivers};
    REQUIRE(new_drive_lay_out(&drive, error));

    LOCAL_DRIVERS(again);
    REQUIRE(drivers_read(&drive.device, &again));
    REQUIRE(again.count == drivers->count);
    REQUIRE(span_equal(buffer_span(&again.code), buffer_span(&drivers->code)));
    REQUIRE(span_equal(SPAN(again.descriptor), SPAN(drivers->descriptor)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    LOCAL_BUFFER(bytes);
    buffer_append(&bytes, span_of(data, size));

    struct error error;
    struct store *store = store_open(memory_medium_open(&bytes, &error));
    REQUIRE(store);

    LOCAL_DRIVERS(drivers);
    if (drivers_read(&store->device, &drivers))
        pass_on(&drivers, &error);
    device_pop(&store->device);
    return 0;
}
