#include "ingest/rows/stages.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/utf8.h"

namespace subsum::detail {
namespace {

class Staged : public Source {
 public:
  using Run = std::function<void(const Piece&, Rows&)>;

  Staged(std::unique_ptr<Source> inner, Run run)
      : inner_(std::move(inner)), run_(std::make_shared<const Run>(std::move(run))) {}

  Piece next() override {
    Piece piece = inner_->next();
    if (!piece) return {};
    return [run = run_, piece = std::move(piece)](Rows& rows) { (*run)(piece, rows); };
  }

  [[nodiscard]] bool ended() const override { return inner_->ended(); }

 private:
  std::unique_ptr<Source> inner_;
  std::shared_ptr<const Run> run_;
};

void add_constants(Rows& from, Rows& to, std::size_t count, const Constants& constants) {
  std::vector<std::size_t> text_places;  // In `to`, of each text that was read.
  for (std::size_t column = 0; column < to.texts.size(); ++column) {
    const auto constant = constants.find(to.wanted.texts[column]);
    if (constant == constants.end()) {
      std::swap(to.texts[column], from.texts[text_places.size()]);
      text_places.push_back(column);
    } else {
      for (std::size_t row = 0; row < count; ++row) to.texts[column].set(row, constant->second);
    }
  }
  for (std::size_t column = 0, read = 0; column < to.numbers.size(); ++column) {
    const auto constant = constants.find(to.wanted.numbers[column]);
    if (constant == constants.end()) {
      std::swap(to.numbers[column], from.numbers[read]);
      std::swap(to.unread[column], from.unread[read++]);
      continue;
    }
    const std::string text = constant->second.value_or("");
    for (std::size_t row = 0; row < count; ++row)
      to.set_number(column, row, text, DecimalMark::kPoint);
  }
  for (auto& [row, problem] : from.problems) {
    if (problem.text) problem.text = text_places[*problem.text];
  }
  to.problems.merge(from.problems);
}

// Sets the NULLs of a column. False if it had nothing else.
template <typename Set>
bool fill_nulls(std::span<const std::uint8_t> nulls, Set set) {
  const bool has_value = std::ranges::count(nulls, 0) > 0;
  for (std::size_t row = 0; row < nulls.size(); ++row) {
    if (nulls[row] != 0) set(row);
  }
  return has_value;
}

// Returns whether some row had a value of its own.
bool add_default(Rows& rows, std::size_t count, const std::string& name,
                 const std::optional<std::string>& value) {
  bool has_own = false;
  for (std::size_t column = 0; column < rows.texts.size(); ++column) {
    if (rows.wanted.texts[column] != name) continue;
    has_own |= fill_nulls(std::span(rows.texts[column].nulls).first(count),
                          [&](std::size_t row) { rows.texts[column].set(row, value); });
  }
  const std::string text = value.value_or("");
  for (std::size_t column = 0; column < rows.numbers.size(); ++column) {
    if (rows.wanted.numbers[column] != name) continue;
    has_own |= fill_nulls(std::span(rows.numbers[column].nulls).first(count), [&](std::size_t row) {
      // A value that cannot be read is NULL too, and must stay so.
      if (!std::ranges::binary_search(rows.unread[column], row, {}, &Unread::row))
        rows.set_number(column, row, text, DecimalMark::kPoint);
    });
  }
  return has_own;
}

}  // namespace

std::unique_ptr<Source> with_pieces_run_by(std::unique_ptr<Source> source, Staged::Run run) {
  return std::make_unique<Staged>(std::move(source), std::move(run));
}

std::unique_ptr<Source> with_constants(const OpenSource& open, const InputColumns& wanted,
                                       Constants constants, const ParseOptions& options) {
  if (constants.empty()) return open(wanted);
  InputColumns read = InputColumns::plain(wanted.texts, wanted.numbers);
  for (auto* names : {&read.texts, &read.numbers})
    std::erase_if(*names, [&](const std::string& name) { return constants.contains(name); });
  return with_pieces_run_by(
      open(read), [read, constants = std::move(constants), &options](const Piece& piece, Rows& to) {
        Rows inner(read, options, [&](Rows& from, std::size_t count, const Rows::Place& place) {
          add_constants(from, to, count, constants);
          to.flush(count, place);
        });
        piece(inner);
      });
}

std::unique_ptr<Source> with_defaults(const OpenSource& open, const InputColumns& wanted,
                                      Constants defaults, std::string file,
                                      const ParseOptions& options, ReadMonitor& monitor) {
  if (defaults.empty()) return open(wanted);
  InputColumns read = InputColumns::plain(wanted.texts, wanted.numbers);
  for (const auto& [name, value] : defaults) read.optional.push_back(name);
  return with_pieces_run_by(
      open(read), [read, defaults = std::move(defaults), file = std::move(file), &options,
                   &monitor](const Piece& piece, Rows& to) {
        Rows inner(read, options, [&](Rows& from, std::size_t count, const Rows::Place& place) {
          to.texts.swap(from.texts);
          to.numbers.swap(from.numbers);
          to.unread.swap(from.unread);
          to.problems.merge(from.problems);
          for (const auto& [name, value] : defaults) {
            if (add_default(to, count, name, value))
              monitor.note(fmt::format(
                  "only later rows of {} have the field {}; rows without it take it from the path",
                  file, excerpt(name)));
          }
          to.flush(count, place);
        });
        piece(inner);
      });
}

}  // namespace subsum::detail
