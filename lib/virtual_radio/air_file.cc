// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_file.h"
#include "text.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstring>
#include <thread>

namespace friqir::radio {
namespace {

using namespace std::chrono_literals;
using Wall = std::chrono::steady_clock;
using Count = std::atomic<Ticks>;
static_assert(Count::is_always_lock_free, "or it would not work between processes");

/// Any change to the layout needs a new version.
struct Label {
    char magic[12] = "friqir air\n";
    std::uint32_t version = 1;
};

constexpr Ticks kept_bursts = 1 << 16;
constexpr size_t station_words = sizeof(Station) / sizeof(Ticks);

/// The lock on byte N of the file claims place N. That on the next is held to join or to leave.
constexpr size_t door = AirFile::places;
constexpr auto door_patience = 10s;

struct flock byte_lock(size_t byte, short type)
{
    struct flock range = {};
    range.l_type = type;
    range.l_whence = SEEK_SET;
    range.l_start = off_t(byte);
    range.l_len = 1;
    return range;
}

bool set_lock(int file, size_t byte, short type)
{
    auto range = byte_lock(byte, type);
    return fcntl(file, F_OFD_SETLK, &range) == 0;
}

bool lock_door(int file, Wall::duration patience)
{
    const auto deadline = Wall::now() + patience;
    while (!set_lock(file, door, F_WRLCK)) {
        if ((errno != EAGAIN && errno != EACCES) || Wall::now() >= deadline)
            return false;
        std::this_thread::sleep_for(1ms);
    }
    return true;
}

/// The place in a ring of a count that only grows. The size is a power of two.
size_t wrap(Ticks count, Ticks size) { return size_t(count & (size - 1)); }

} // namespace

struct AirFile::Layout {
    /// Samples with no pause between them. They end where the next burst's begin.
    struct Burst {
        Count start;    ///< in ticks
        Count position; ///< among all the samples ever written at this place
    };
    struct alignas(64) Place {
        /// The station is written to the copy that is not in use, so one is always whole.
        Count announcements, stations[2][station_words];
        Count first_burst, bursts; ///< earlier ones are those of a radio that has left
        Count claimed, written;    ///< samples: before they are copied in, and after
    };
    struct Rings {
        Burst bursts[kept_bursts];
        Sample samples[kept_samples];
    };

    Label label;
    bool reader_clock;
    double speed;
    Wall::time_point began;
    Place place[places];
    Rings rings[places];
};

AirFile::Descriptor::~Descriptor()
{
    if (number >= 0)
        close(number);
}

void AirFile::Unmap::operator()(Layout* layout) const { munmap(layout, sizeof(Layout)); }

AirFile::AirFile(const Settings& settings) : _folder(settings.air), _path(_folder + "/friqir.air")
{
    open_and_lock();
    map();
    agree_on_clock(settings);
    take_place(settings.reader_clock);
    set_lock(_file.number, door, F_UNLCK);
}

AirFile::~AirFile()
{
    if (lock_door(_file.number, 100ms) && is_alone() && is_at_its_path())
        unlink(_path.c_str());
    // Closing alone would leave the locks with any child that this process has forked.
    set_lock(_file.number, _place, F_UNLCK);
    set_lock(_file.number, door, F_UNLCK);
}

void AirFile::fail(const std::string& reason) const
{
    throw std::invalid_argument("the virtual radio cannot join the air '" + _folder +
                                "': " + reason);
}

void AirFile::open_and_lock()
{
    if (mkdir(_folder.c_str(), 0700) != 0 && errno != EEXIST)
        fail(std::string("the folder cannot be made: ") + std::strerror(errno));
    do { // again if the last radio left meanwhile, and removed the file
        Descriptor file{ open(_path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600) };
        struct stat status;
        if (file.number < 0 || fstat(file.number, &status) != 0)
            fail(errno == ENOTDIR ? "it must be a folder" : _path + ": " + std::strerror(errno));
        if (!S_ISREG(status.st_mode) || status.st_uid != geteuid() || status.st_mode & 077)
            fail(_path + " is not a file that is private to this user");
        if (!lock_door(file.number, door_patience))
            fail(_path + " cannot be locked: a radio may have been stopped while it joined");
        std::swap(_file.number, file.number);
    } while (!is_at_its_path());
}

bool AirFile::is_at_its_path() const
{
    struct stat ours, named;
    return fstat(_file.number, &ours) == 0 && lstat(_path.c_str(), &named) == 0 &&
           ours.st_dev == named.st_dev && ours.st_ino == named.st_ino;
}

void AirFile::map()
{
    const Label ours;
    Label found;
    if (lseek(_file.number, 0, SEEK_END) == 0 && pwrite(_file.number, &ours, sizeof ours, 0) < 0)
        fail(_path + ": " + std::strerror(errno));
    if (pread(_file.number, &found, sizeof found, 0) != sizeof found ||
        std::memcmp(found.magic, ours.magic, sizeof ours.magic) != 0)
        fail(_path + " is not a virtual radio's file, so name another folder");
    if (found.version != ours.version)
        fail(_path + " is of version " + std::to_string(found.version) + ", not " +
             std::to_string(ours.version) + ", so remove it or name another folder");

    void* memory = MAP_FAILED;
    if (ftruncate(_file.number, sizeof(Layout)) == 0)
        memory = mmap(nullptr, sizeof(Layout), PROT_READ | PROT_WRITE, MAP_SHARED, _file.number, 0);
    if (memory == MAP_FAILED)
        fail(_path + ": " + std::strerror(errno));
    _shared.reset(static_cast<Layout*>(memory));
    reserve(memory, offsetof(Layout, rings));
}

/// Or a full disk would end the process with SIGBUS.
void AirFile::reserve(const void* start, size_t bytes) const
{
    const auto offset = static_cast<const char*>(start) - reinterpret_cast<char*>(_shared.get());
    if (const int error = posix_fallocate(_file.number, offset, off_t(bytes)))
        fail(_path + ": " + std::strerror(error));
}

void AirFile::agree_on_clock(const Settings& settings)
{
    if (is_alone()) { // what the file holds is then from radios that were killed
        std::memset(static_cast<void*>(_shared->place), 0, sizeof _shared->place);
        _shared->reader_clock = settings.reader_clock;
        _shared->speed = settings.speed;
        _shared->began = Wall::now();
    }
    if (_shared->reader_clock != settings.reader_clock || _shared->speed != settings.speed)
        fail(std::string("its radios have clock=") + (_shared->reader_clock ? "reader" : "free") +
             ",speed=" + to_text(_shared->speed) + ", and all must have the same");
}

void AirFile::take_place(bool reader_clock)
{
    // A radio that has left is heard until its queue has run out, so its place is taken last.
    double present = reader_clock ? 0 : paced(), earliest = never;
    for (size_t place = 0; place < places; place++)
        present = std::max(present, station(place).heard);
    for (size_t place = 0; place < places; place++) {
        const double needed_until = std::max(present - 1, station(place).sent);
        if (needed_until < earliest && !is_alive(place)) {
            earliest = needed_until;
            _place = place;
        }
    }
    if (_place == places || !set_lock(_file.number, _place, F_WRLCK))
        fail("it has " + std::to_string(places) + " radios, which is the limit");
    reserve(&_shared->rings[_place], sizeof(Layout::Rings));
    for (size_t place = 0; place < places; place++)
        if (place != _place)
            _peers.push_back(place);

    auto& own = _shared->place[_place];
    own.first_burst = own.bursts.load();
    Station joined;
    joined.origin = joined.heard = joined.sent = present;
    announce(joined);
}

bool AirFile::is_alive(size_t place) const
{
    auto range = byte_lock(place, F_WRLCK);
    return fcntl(_file.number, F_OFD_GETLK, &range) != 0 || range.l_type != F_UNLCK;
}

/// The kernel does not report a descriptor's own locks to it.
bool AirFile::is_alone() const
{
    for (size_t place = 0; place < places; place++)
        if (is_alive(place))
            return false;
    return true;
}

double AirFile::paced() const
{
    return std::chrono::duration<double>(Wall::now() - _shared->began).count() * _shared->speed;
}

void AirFile::announce(const Station& station)
{
    auto& own = _shared->place[_place];
    Ticks words[station_words];
    std::memcpy(words, &station, sizeof station);
    std::copy_n(words, station_words, own.stations[wrap(own.announcements + 1, 2)]);
    own.announcements++;
}

Station AirFile::station(size_t place) const
{
    const auto& theirs = _shared->place[place];
    Ticks words[station_words], announcements;
    do {
        announcements = theirs.announcements;
        std::copy_n(theirs.stations[wrap(announcements, 2)], station_words, words);
    } while (announcements != theirs.announcements);
    Station station;
    if (announcements)
        std::memcpy(static_cast<void*>(&station), words, sizeof station);
    return station;
}

void AirFile::send(const Transmission::Chunk& chunk)
{
    auto& own = _shared->place[_place];
    auto& rings = _shared->rings[_place];
    const Ticks position = own.written, count = chunk.end() - chunk.start;
    own.claimed = position + count;
    std::atomic_thread_fence(std::memory_order_release);
    const size_t at = wrap(position, kept_samples);
    const Ticks part = std::min(count, kept_samples - Ticks(at));
    std::copy_n(chunk.samples.data(), part, rings.samples + at);
    std::copy_n(chunk.samples.data() + part, count - part, rings.samples);
    if (_sent_until != chunk.start) {
        auto& burst = rings.bursts[wrap(own.bursts, kept_bursts)];
        burst.start = chunk.start;
        burst.position = position;
        own.bursts++;
    }
    own.written = position + count;
    _sent_until = chunk.end();
}

std::optional<Transmission> AirFile::sent(size_t place, Ticks start, Ticks end) const
{
    const auto& theirs = _shared->place[place];
    const auto& rings = _shared->rings[place];
    std::vector<Transmission::Chunk> chunks; // the latest first
    Ticks until = theirs.written;
    for (Ticks number = theirs.bursts - 1; number >= theirs.first_burst; number--) {
        const auto& burst = rings.bursts[wrap(number, kept_bursts)];
        const Ticks begins = burst.start, position = burst.position;
        if (theirs.bursts - number >= kept_bursts)
            return std::nullopt;
        const Ticks first = std::max(start, begins);
        const Ticks count = std::min(end, begins + until - position) - first;
        if (count > 0) {
            const Ticks from = position + first - begins;
            const size_t at = wrap(from, kept_samples);
            const Ticks part = std::min(count, kept_samples - Ticks(at));
            std::vector<Sample> samples(rings.samples + at, rings.samples + at + part);
            samples.insert(samples.end(), rings.samples, rings.samples + (count - part));
            std::atomic_thread_fence(std::memory_order_acquire);
            if (theirs.claimed - from > kept_samples)
                return std::nullopt;
            chunks.push_back({ first, std::move(samples) });
        }
        if (begins <= start)
            break;
        until = std::min(until, position);
    }
    Transmission transmission;
    for (auto chunk = chunks.rbegin(); chunk != chunks.rend(); ++chunk)
        transmission.append(std::move(*chunk));
    return transmission;
}

} // namespace friqir::radio
