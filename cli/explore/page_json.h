#pragma once

#include <string>

#include "followed_files.h"
#include "subsum/table.h"

// What the page is sent. page/api.js has the types.
namespace subsum::cli {

/// Only the first thousand rows. Each value comes with its SQL literal, so the page quotes nothing.
std::string result_json(const Result& result);

std::string sketch_json(const FollowedFiles::Current& current, double confidence);

}  // namespace subsum::cli
