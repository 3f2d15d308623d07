/*
 * Every table that the daemon fills. It reads these layouts from BTF, so they are written only here.
 * Fields named `pad` are left zero and not shown.
 */
#pragma once

#include "maps/borders.h"
#include "maps/floods.h"
#include "maps/macs.h"
#include "maps/ports.h"
#include "maps/routes.h"
#include "maps/rules.h"
