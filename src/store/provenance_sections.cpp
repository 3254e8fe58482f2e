#include "store/provenance_sections.h"

#include <algorithm>

#include "sketch/provenance/origins.h"

namespace subsum::detail {
namespace {

std::string required_text(ByteReader& reader) { return std::string(reader.text().value_or("")); }
std::uint32_t read_digest(ByteReader& reader) {
  return static_cast<std::uint32_t>(reader.varint());
}

ByteWriter write_recipe(const StoredRecipe& recipe) {
  ByteWriter writer;
  writer.varint(recipe.filters.size());
  for (const auto& [digest, sql] : recipe.filters) {
    writer.varint(digest);
    writer.text(sql);
  }
  writer.varint(recipe.derive.size());
  for (const std::string& assignment : recipe.derive) writer.text(assignment);
  writer.varint(recipe.definitions.size());
  for (const auto& [column, digest] : recipe.definitions) {
    writer.text(column);
    writer.varint(digest);
  }
  writer.varint(recipe.reading.size());
  for (const auto& [name, value] : recipe.reading) {
    writer.text(name);
    writer.text(value);
  }
  return writer;
}

StoredRecipe read_recipe(ByteReader& reader) {
  StoredRecipe recipe;
  for (std::size_t left = reader.count(); left > 0; --left) {
    std::string& sql = recipe.filters[read_digest(reader)];
    sql = required_text(reader);
  }
  for (std::size_t left = reader.count(); left > 0; --left)
    recipe.derive.push_back(required_text(reader));
  for (std::size_t left = reader.count(); left > 0; --left) {
    std::uint32_t& digest = recipe.definitions[required_text(reader)];
    digest = read_digest(reader);
  }
  for (std::size_t left = reader.count(); left > 0; --left) {
    std::string& value = recipe.reading[required_text(reader)];
    value = required_text(reader);
  }
  return recipe;
}

ByteWriter write_sources(const SourceRecords& sources) {
  ByteWriter writer;
  writer.varint(sources.size());
  for (const SourceRecord& source : sources) {
    writer.text(source.content.marks);
    writer.varint(source.content.size);
    writer.fixed(source.content.digest, kDigestBytes);
    for (const std::uint32_t digest :
         {source.name, source.ending, source.partitions, source.filter})
      writer.varint(digest);
    writer.varint(source.first_taken);
    writer.varint(source.next_line);
    writer.fixed(static_cast<std::uint64_t>(source.end), 1);
  }
  return writer;
}

void read_sources(ByteReader& reader, SourceRecords& sources) {
  for (std::size_t left = reader.count(); left > 0; --left) {
    // The items of a braced list are worked out in order.
    SourceRecord source{{required_text(reader), reader.varint(), reader.fixed(kDigestBytes)},
                        read_digest(reader),
                        read_digest(reader),
                        read_digest(reader),
                        read_digest(reader),
                        reader.varint(),
                        reader.varint(),
                        static_cast<SourceRecord::End>(reader.fixed(1))};
    if (source.end > SourceRecord::End::kOpenLine) throw_damaged("a source's end is unknown");
    sources.insert(sources.end(), std::move(source));
  }
}

ByteWriter write_origins(const Provenance& provenance) {
  ByteWriter writer;
  const bool has_own = provenance.own_origin && provenance.own_origin->is_stored;
  writer.fixed(has_own ? provenance.own_origin->id : 0, kDigestBytes);
  writer.varint(
      static_cast<std::uint64_t>(std::ranges::count_if(provenance.origins, &Origin::is_stored)));
  for (const Origin& origin : provenance.origins) {
    if (origin.is_stored) writer.fixed(origin.id, kDigestBytes);
  }
  return writer;
}

void read_origin_list(ByteReader& reader, int width, std::vector<Origin>& origins) {
  const std::size_t count = reader.count();
  if (count > 2 * kMostOrigins) throw_damaged("it has too many origins");
  for (std::size_t read = 0; read < count; ++read) origins.push_back({reader.fixed(width), true});
}

// Version 1.1 hashed the seed and the contents of every sketch, also where other rows could give
// the same. A seed of over 32 bits was a fresh one.
}  // namespace

void write_provenance(ByteWriter& body, const Provenance& provenance) {
  if (provenance.recipe) add_section(body, "made", write_recipe(*provenance.recipe));
  if (!provenance.sources.empty()) add_section(body, "read", write_sources(provenance.sources));
  if ((provenance.own_origin && provenance.own_origin->is_stored) ||
      std::ranges::any_of(provenance.origins, &Origin::is_stored))
    add_section(body, "orig", write_origins(provenance));
  if (provenance.repeats_rows) {
    ByteWriter flag;
    flag.fixed(1, 1);
    flag.varint(0);
    add_section(body, "from", flag);
  }
}

void read_provenance(Sections& sections, Provenance& provenance) {
  if (sections.has("made")) provenance.recipe = read_recipe(sections.take("made"));
  if (sections.has("read")) read_sources(sections.take("read"), provenance.sources);
  if (!sections.has("orig")) return;
  ByteReader& reader = sections.take("orig");
  if (const std::uint64_t own = reader.fixed(kDigestBytes)) provenance.own_origin = {own, true};
  read_origin_list(reader, kDigestBytes, provenance.origins);
}

void read_older_origins(Sections& sections, Contents& contents) {
  if (!sections.has("from")) return;
  ByteReader& reader = sections.take("from");
  contents.provenance.repeats_rows = reader.fixed(1) != 0;
  std::vector<Origin> older;
  read_origin_list(reader, 5, older);
  std::vector<Origin>& origins = contents.provenance.origins;
  if (contents.seed >> 32 != 0 || is_distinctive(contents))
    origins.insert(origins.begin(), older.begin(), older.end());
}

}  // namespace subsum::detail
