#pragma once

#include <annr/domain.h>
#include <annr/learner.h>
#include <annr/lookup.h>
#include <annr/options.h>
#include <annr/probability.h>
#include <annr/table.h>
