#pragma once

#include "sql/bind/types/conversions.h"

// What a time bucket can answer. A row may lie anywhere in its bucket, so a limit inside one widens
// the bounds, and any other use that is finer than the bucket is refused.
namespace subsum::detail::sql {

/// The time, for a use whose result changes only at these cuts. That lets a coarser margin answer.
ExprPtr marked(const ExprPtr& time, const Cuts& cuts);

/// The same, but throws UsageError if they fall inside the time's buckets. `use` is such as
/// "a cast to TIME".
ExprPtr read_at(const ExprPtr& time, const Cuts& cuts, std::string_view use);

/// The same for what reads the first `length` characters of a value's text.
ExprPtr read_as_text(const ExprPtr& value, std::size_t length, std::string_view use);

/// Throws UsageError unless the other time is at the start of one of these buckets, or is one
/// itself.
void check_not_cut(const Type& time, const ExprPtr& other, std::string_view use);

/// `instant` is `time` in UTC, and is to be compared with `limit` by = or the sign of an order. If
/// the limit lies inside a bucket, the result is a kCut. Its arguments are the instant, the start
/// of that bucket, and the offsets from it at which the comparison changes.
ExprPtr limited_instant(const ExprPtr& instant, const Type& time, const std::string& sign,
                        const ExprPtr& limit, TypingContext& context);

/// Throws UsageError for a kCut where no bounds can span its bucket. `user` is such as "diff".
[[noreturn]] void refuse_cut(const Expr& cut, std::string_view user);

}  // namespace subsum::detail::sql
