#include "ingest/rows/stages.h"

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
  std::vector<std::size_t> places;  // In `to`, of each number that was read.
  for (std::size_t column = 0; column < to.numbers.size(); ++column) {
    const auto constant = constants.find(to.wanted.numbers[column]);
    if (constant == constants.end()) {
      std::swap(to.numbers[column], from.numbers[places.size()]);
      places.push_back(column);
      continue;
    }
    const std::string text = constant->second.value_or("");
    for (std::size_t row = 0; row < count; ++row)
      to.set_number(column, row, text, DecimalMark::kPoint);
  }
  for (auto& [row, problem] : from.problems) {
    if (problem.number) problem.number = places[*problem.number];
    if (problem.text) problem.text = text_places[*problem.text];
  }
  to.problems.merge(from.problems);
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

}  // namespace subsum::detail
