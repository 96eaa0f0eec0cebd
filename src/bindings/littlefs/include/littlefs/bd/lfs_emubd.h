#include "../../bd/lfs_emubd.h"
