// The native methods of subsum.spark.Native. A Handle is passed as an object, so that the JVM
// cannot clean it up during the call.

#include <jni.h>

#include <array>
#include <vector>

#include "client.h"
#include "unsafe_rows.h"

namespace subsum::spark {
namespace {

using client::call;
using client::view_of;

// What a Handle's address points to: a plan, with the fields that it reads, or a state.
struct Held {
  client::Owned<subsum_plan> plan = {};
  client::Field keys = {};
  client::Field metrics = {};
  client::Owned<subsum_state> state = {};
};

jlong address_of(Held held) { return reinterpret_cast<jlong>(new Held(std::move(held))); }

Held* held_at(jlong address) {
  return reinterpret_cast<Held*>(address);  // NOLINT(performance-no-int-to-ptr)
}

Held& held_by(JNIEnv* java, jobject handle) {
  return *held_at(
      java->GetLongField(handle, java->GetFieldID(java->GetObjectClass(handle), "address", "J")));
}

std::vector<jint> first_numbers(JNIEnv* java, jintArray array, jint count) {
  std::vector<jint> numbers(static_cast<std::size_t>(count));
  java->GetIntArrayRegion(array, 0, count, numbers.data());
  return numbers;
}

std::optional<std::string> bytes_of(JNIEnv* java, jobject array) {
  if (array == nullptr) return std::nullopt;
  auto* const given = static_cast<jbyteArray>(array);
  const jsize size = java->GetArrayLength(given);
  std::string bytes(static_cast<std::size_t>(size), '\0');
  java->GetByteArrayRegion(given, 0, size, reinterpret_cast<jbyte*>(bytes.data()));
  return bytes;
}

// NULL if the JVM has run out of memory, which it then throws.
jbyteArray new_array(JNIEnv* java, subsum_view bytes) {
  const auto size = static_cast<jsize>(bytes.size);
  jbyteArray array = java->NewByteArray(size);
  if (array != nullptr)
    java->SetByteArrayRegion(array, 0, size, reinterpret_cast<const jbyte*>(bytes.data));
  return array;
}

jbyteArray new_array(JNIEnv* java, const client::Owned<subsum_bytes>& bytes) {
  const subsum_view view = subsum_bytes_view(bytes.get());
  if (view.size > INT32_MAX) throw std::runtime_error("the result is larger than 2 GB");
  return new_array(java, view);
}

// `described` has each field's name, and then its format.
client::Field record_of(JNIEnv* java, jobjectArray described) {
  const auto text_at = [&](jsize place) {
    jobject element = java->GetObjectArrayElement(described, place);
    std::string text = *bytes_of(java, element);
    java->DeleteLocalRef(element);
    return text;
  };
  client::Field record;
  record.format = "+s";
  for (jsize place = 0; place < java->GetArrayLength(described); place += 2)
    record.children.push_back(field_of(text_at(place), text_at(place + 1)));
  return record;
}

// JNI's own functions for text do not take UTF-8, so Java makes the exception.
template <typename Work>
auto guarded(JNIEnv* java, jclass native, Work work) noexcept -> decltype(work()) {
  try {
    return work();
  } catch (...) {
    if (java->ExceptionCheck() == JNI_TRUE) return decltype(work())();
    if (jbyteArray message = new_array(java, view_of(client::current_message())))
      java->CallStaticVoidMethod(native, java->GetStaticMethodID(native, "fail", "([B)V"), message);
    return decltype(work())();
  }
}

}  // namespace

#define NATIVE_METHOD(type, name, ...)                                                           \
  extern "C" JNIEXPORT type JNICALL Java_subsum_spark_Native_##name(JNIEnv* java, jclass native, \
                                                                    __VA_ARGS__)

NATIVE_METHOD(void, free, jlong address) {
  guarded(java, native, [&] { delete held_at(address); });
}

NATIVE_METHOD(jlong, planForRows, jobjectArray keys, jobjectArray metrics, jbyteArray options) {
  return guarded(java, native, [&] {
    Held held{.keys = record_of(java, keys), .metrics = record_of(java, metrics)};
    held.plan = call(subsum_plan_for_batches, held.keys.describe(), held.metrics.describe(),
                     view_of(bytes_of(java, options)));
    return address_of(std::move(held));
  });
}

NATIVE_METHOD(jlong, planForMerges, jbyteArray options) {
  return guarded(java, native, [&] {
    return address_of({.plan = call(subsum_plan_for_merges, view_of(bytes_of(java, options)))});
  });
}

NATIVE_METHOD(jlong, newState, jobject plan, jlong batch, jlong partition, jlong group) {
  return guarded(java, native, [&] {
    const std::array worker{static_cast<std::uint64_t>(batch),
                            static_cast<std::uint64_t>(partition),
                            static_cast<std::uint64_t>(group)};
    return address_of({.state = call(subsum_state_new, held_by(java, plan).plan.get(),
                                     worker.data(), worker.size())});
  });
}

NATIVE_METHOD(void, addRows, jobject state, jobject plan, jint width, jintArray places,
              jbyteArray rows, jint size, jintArray starts, jint count) {
  guarded(java, native, [&] {
    const Held& reading = held_by(java, plan);
    // A copy, since holding the array itself would stall the garbage collector.
    const auto copy = std::make_unique_for_overwrite<char[]>(static_cast<std::size_t>(size));
    java->GetByteArrayRegion(rows, 0, size, reinterpret_cast<jbyte*>(copy.get()));
    const std::string_view bytes(copy.get(), static_cast<std::size_t>(size));
    const std::vector<jint> offsets = first_numbers(java, starts, count);
    const std::vector<jint> fields = first_numbers(java, places, java->GetArrayLength(places));
    const UnsafeRows all(bytes, offsets, static_cast<std::size_t>(width));
    client::Column keys = all.columns(reading.keys, fields);
    client::Column metrics =
        all.columns(reading.metrics, std::span(fields).subspan(keys.children.size()));
    subsum_state* const target = held_by(java, state).state.get();
    call(subsum_add_batch, &target, std::size_t{1}, reading.plan.get(), keys.describe(),
         metrics.describe());
  });
}

NATIVE_METHOD(void, addSketch, jobject state, jbyteArray sketch) {
  guarded(java, native, [&] {
    call(subsum_add_sketch, held_by(java, state).state.get(), view_of(bytes_of(java, sketch)));
  });
}

NATIVE_METHOD(void, addState, jobject state, jobject other) {
  guarded(java, native, [&] {
    call(subsum_add_state, held_by(java, state).state.get(), held_by(java, other).state.get());
  });
}

NATIVE_METHOD(jbyteArray, pack, jobject state, jint bins_factor) {
  return guarded(java, native, [&] {
    return new_array(java, call(subsum_state_pack, held_by(java, state).state.get(),
                                static_cast<std::size_t>(bins_factor)));
  });
}

NATIVE_METHOD(jlong, unpack, jbyteArray packed) {
  return guarded(java, native, [&] {
    return address_of({.state = call(subsum_state_unpack, view_of(bytes_of(java, packed)))});
  });
}

NATIVE_METHOD(jbyteArray, finish, jobject state) {
  return guarded(java, native, [&] {
    return new_array(java, call(subsum_state_finish, held_by(java, state).state.get()));
  });
}

NATIVE_METHOD(jbyteArray, queryJson, jbyteArray sketch, jbyteArray sql) {
  return guarded(java, native, [&] {
    auto is_killed = [&] {
      const jboolean killed =
          java->CallStaticBooleanMethod(native, java->GetStaticMethodID(native, "isKilled", "()Z"));
      return java->ExceptionCheck() == JNI_TRUE || killed == JNI_TRUE;
    };
    const subsum_question question{
        SUBSUM_DEFAULT_CONFIDENCE,
        [](void* ask) { return (*static_cast<decltype(is_killed)*>(ask))(); }, &is_killed};
    const auto result = client::query(*bytes_of(java, sketch), *bytes_of(java, sql), &question);
    return new_array(java, call(subsum_result_json, result.get()));
  });
}

NATIVE_METHOD(jbyteArray, infoJson, jbyteArray sketch) {
  return guarded(java, native, [&] {
    return new_array(
        java, call(subsum_snapshot_info, client::open_snapshot(*bytes_of(java, sketch)).get()));
  });
}

}  // namespace subsum::spark
