// Runs operations under gRPC's callback API: on worker threads, with cancellation and flow control.

#ifndef SERVER_RPC_REACTORS_H_
#define SERVER_RPC_REACTORS_H_

#include <grpcpp/support/server_callback.h>

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <type_traits>
#include <utility>

#include "kernels/base/status.h"
#include "server/rpc/call.h"
#include "server/rpc/wire.h"

namespace batten::rpc {

// Deletes itself.
class UnaryReactor final : public grpc::ServerUnaryReactor, public Call {
 public:
  using Body = std::function<absl::Status(const Backend&, Job&)>;

  // `quick` work is done on the network thread, and so even when every worker is busy.
  UnaryReactor(Arrival arrival, Body body, bool quick) : Call(std::move(arrival)) {
    Enlist();
    auto step = [this, body = std::move(body)] {
      absl::Status status = Run([&] {
        RETURN_IF_ERROR(ReadRequest());
        return body(backend(), *this);
      });
      ReleaseRequest();
      // An answer made after a stop may lack something. A write checked before it was stored.
      if (!writes()) status.Update(stop_reason());
      SetStalled(true);
      AtFullPriority([this, status] { Finish(Conclude(status)); });
    };
    if (quick && has_request()) {
      step();
    } else {
      Schedule(std::move(step));
    }
  }

  void OnCancel() override { Cancel(); }
  void OnDone() override {
    Retire();
    delete this;
  }
};

// Pulls messages from a producer, one ahead of the one being written. Deletes itself.
//
// Until the call finishes, a message is always being produced or written, and the end of either
// calls Advance. A producer with nothing to say counts as producing while it is parked, so
// cancellation only needs to set a flag and wake it.
template <typename Response>
class StreamReactor final : public grpc::ServerWriteReactor<grpc::ByteBuffer>, public Call {
 public:
  using Decode = std::function<Opening<Response>(const Backend&)>;

  StreamReactor(Arrival arrival, Decode decode)
      : Call(std::move(arrival)), decode_(std::move(decode)) {
    if (const absl::Status refusal = stop_reason(); !refusal.ok()) {
      this->Finish(Conclude(refusal));
      return;
    }
    if (has_request()) opening_ = decode_(backend());
    if (opening_.brief) Expect(admission::Weight::kBrief);
    Enlist();
    Advance(std::unique_lock(mutex_));
  }

  // Skipped while the client is busy with an earlier message.
  void Report(std::string_view stage, double fraction) override {
    if constexpr (requires(Response response) { response.mutable_progress(); }) {
      {
        const std::scoped_lock lock(mutex_);
        const auto now = std::chrono::steady_clock::now();
        if (writing_ || now - last_report_ < std::chrono::milliseconds(200)) return;
        last_report_ = now;
        writing_ = true;
      }
      Response message;
      message.mutable_progress()->set_stage(std::string(stage));
      message.mutable_progress()->set_fraction(fraction);
      written_ = *ToWire(message);
      this->StartWrite(&written_);
    }
  }

  void OnWriteDone(bool ok) override {
    if (!ok) Cancel();
    std::unique_lock lock(mutex_);
    SetStalled(false);
    written_.Clear();
    writing_ = false;
    Advance(std::move(lock));
  }

  void OnCancel() override { Cancel(); }
  void OnDone() override {
    Retire();
    delete this;
  }

 private:
  // A client that has stopped reading never ends the write that is under way. One more step lets
  // go of all the rest, and the reason follows that message if the client ever takes it.
  void OnStop() override {
    Wake();
    const std::scoped_lock lock(mutex_);
    if (!writing_ || producing_ || !has_next_) return;
    has_next_ = false;
    producing_ = true;
    Schedule([this] { Produce(); });
  }

  void Wake() {
    const std::scoped_lock lock(mutex_);
    woken_ = !parked_;
    if (std::exchange(parked_, false)) Schedule([this] { Produce(); });
  }

  void Produce() {
    bool ready = true;
    bool last = false;
    absl::Status status = Run([&]() -> absl::Status {
      if (!producer_) {
        RETURN_IF_ERROR(ReadRequest());
        // Dropped at once, since it may hold a model.
        const Opening<Response> opening =
            opening_.open ? std::exchange(opening_, {}) : decode_(backend());
        ASSIGN_OR_RETURN(producer_, opening.open(*this, [this] { Wake(); }));
      }
      ASSIGN_OR_RETURN(ready, producer_->Poll());
      if (!ready) return absl::OkStatus();
      ASSIGN_OR_RETURN(last, producer_->Next(*this, *message_));
      if constexpr (std::is_same_v<Response, grpc::ByteBuffer>) {
        next_.Swap(message_.get());
      } else {
        ASSIGN_OR_RETURN(next_, ToWire(*message_));
      }
      return absl::OkStatus();
    });
    // Here rather than on a network thread, since it may free a great deal.
    status.Update(stop_reason());
    if (last || !status.ok()) {
      producer_.reset();
      opening_ = {};
      message_.reset();
      ReleaseRequest();
    }
    if (!status.ok()) next_.Clear();
    AtFullPriority([this, status, ready, last] { Produced(status, ready, last); });
  }

  void Produced(absl::Status status, bool ready, bool last) {
    std::unique_lock lock(mutex_);
    if (!ready && status.ok()) {
      ForgetTimeUsed();
      // A wake that came during the poll may be for something that the poll missed.
      parked_ = !std::exchange(woken_, false);
      if (!parked_) Schedule([this] { Produce(); });
      return;
    }
    producing_ = false;
    has_next_ = status.ok();
    next_is_last_ = last;
    status_ = std::move(status);
    Advance(std::move(lock));
  }

  // Decides under the lock and acts outside it. Once the last action is taken, another thread may
  // delete the reactor.
  void Advance(std::unique_lock<std::mutex> lock) {
    status_.Update(stop_reason());
    const bool write = status_.ok() && has_next_ && !writing_;
    if (write) {
      written_.Swap(&next_);
      has_next_ = false;
      writing_ = true;
      SetStalled(true);
    }
    const bool last = next_is_last_;
    // After a stop, that step only lets go of the producer.
    const bool produce = !producing_ && (status_.ok() ? !has_next_ && !last : producer_ != nullptr);
    if (produce) has_next_ = false;
    producing_ = producing_ || produce;
    const bool fail = !status_.ok() && !producing_ && !writing_;
    const bool quick = produce && status_.ok() && (producer_ ? producer_->quick() : opening_.quick);
    lock.unlock();

    if (produce && !quick) Schedule([this] { Produce(); });
    if (write && last) {
      this->StartWriteAndFinish(&written_, {}, Conclude(absl::OkStatus()));
    } else if (write) {
      this->StartWrite(&written_);
    } else if (fail) {
      this->Finish(Conclude(status_));
    }
    if (quick) Produce();
  }

  Decode decode_;
  Opening<Response> opening_;
  std::unique_ptr<Producer<Response>> producer_;
  std::unique_ptr<Response> message_ = std::make_unique<Response>();
  grpc::ByteBuffer written_;
  grpc::ByteBuffer next_;

  std::mutex mutex_;
  bool producing_ = false;
  bool parked_ = false;
  bool woken_ = false;
  bool writing_ = false;
  bool has_next_ = false;
  bool next_is_last_ = false;
  absl::Status status_;
  std::chrono::steady_clock::time_point last_report_ = std::chrono::steady_clock::now();
};

// Reads a request, answers it on a worker, and reads the next once that is written. Deletes itself.
template <typename Request, typename Response>
class DialogueReactor final : public grpc::ServerBidiReactor<Request, Response>, public Call {
 public:
  DialogueReactor(Arrival arrival,
                  std::unique_ptr<operations::Responder<Request, Response>> (*make)(const Backend&))
      : Call(std::move(arrival)), responder_(make(backend())) {
    if (const absl::Status refusal = stop_reason(); !refusal.ok()) {
      this->Finish(Conclude(refusal));
      return;
    }
    Enlist();
    SetStalled(true);
    this->StartRead(&request_);
  }

  void OnReadDone(bool more) override { Take(more ? Step::kAnswer : Step::kFlush); }

  void OnWriteDone(bool ok) override {
    if (!ok) {
      this->Finish(Conclude(absl::CancelledError()));
    } else if (step_ == Step::kAnswer) {
      this->StartRead(&request_);
    } else {
      Take(Step::kFinish);
    }
  }

  void OnCancel() override { Cancel(); }
  void OnDone() override {
    Retire();
    delete this;
  }

 private:
  enum class Step : uint8_t { kAnswer, kFlush, kFinish };

  void Take(Step step) {
    step_ = step;
    SetStalled(false);
    Schedule([this] {
      const absl::Status status = Run([&] {
        response_.Clear();
        if (step_ == Step::kAnswer) return responder_->Answer(request_, *this, response_);
        return step_ == Step::kFlush ? responder_->Flush(*this, response_)
                                     : responder_->Finish(*this, response_);
      });
      SetStalled(true);
      if (!status.ok()) {
        this->Finish(Conclude(status));
      } else if (step_ == Step::kFinish) {
        this->StartWriteAndFinish(&response_, {}, Conclude(absl::OkStatus()));
      } else {
        this->StartWrite(&response_);
      }
    });
  }

  std::unique_ptr<operations::Responder<Request, Response>> responder_;
  Step step_ = Step::kAnswer;
  Request request_;
  Response response_;
};

}  // namespace batten::rpc

#endif  // SERVER_RPC_REACTORS_H_
