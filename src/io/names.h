#ifndef DP_IO_NAMES_H
#define DP_IO_NAMES_H

#include "deck/keys.h"

/* The deck's word for the choice at `index` of a key, such as "yee" for solver.kind. */
DP_INLINE const char *dp_choice_name(const char *section, const char *key, int index) {
    return dp_key_find(dp_section_find(section)->keys, key)->choices[index];
}

#endif
