/* The layout is kept with the reader, which archives use too. */
#pragma once

#include "volume/applefile_layout.h"
