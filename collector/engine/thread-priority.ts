import { readdirSync, readlinkSync } from 'node:fs'
import { constants, getPriority, setPriority } from 'node:os'
import { basename } from 'node:path'

/** At this much more niceness, a thread gets about a tenth of a core that it shares. */
const NICER_BY = 10

/**
 * Lets the main thread and the calling one go ahead of the process's others, which are ClickHouse's, V8's and libuv's.
 * Agents wait for the first and the second sets the rate, while the others can use any core that is free. A later
 * thread inherits the niceness of the one that starts it. Only Linux has one for each thread, so elsewhere this does nothing.
 */
export function lowerOtherThreads(): void {
  for (const id of otherThreadIds()) {
    try {
      setPriority(id, Math.min(getPriority(process.pid) + NICER_BY, constants.priority.PRIORITY_LOW))
    } catch {
      // The thread has ended, or a sandbox forbids this. It costs only speed.
    }
  }
}

function otherThreadIds(): number[] {
  try {
    const ownId = Number(basename(readlinkSync('/proc/thread-self')))
    const ids = readdirSync('/proc/self/task').map(Number)
    // A /proc from another PID namespace would name other processes' threads.
    return ids.includes(process.pid) ? ids.filter((id) => id !== process.pid && id !== ownId) : []
  } catch {
    return []
  }
}
