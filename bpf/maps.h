/*
 * Every map that the daemon fills. The daemon reads their layouts from BTF, so each is defined only here. Fields named
 * `pad` stay zero and are left out of map dumps.
 */
#pragma once

#include "maps/borders.h"
#include "maps/floods.h"
#include "maps/macs.h"
#include "maps/ports.h"
#include "maps/routes.h"
#include "maps/rules.h"
#include "maps/sources.h"
