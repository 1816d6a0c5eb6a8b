#pragma once

#include <annr/domain.h>
#include <annr/learner.h>
#include <annr/options.h>
