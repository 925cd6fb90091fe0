import { totalmem } from 'node:os'
import { limits } from './limits.ts'

const MIB = 2 ** 20

/**
 * A lower limit counts as this one, since smaller shares do harm under load. Threads that are not kept are read back,
 * which takes more memory than keeping them, and ClickHouse with 384 MiB refuses the assembler's own queries.
 */
export const LEAST_MEMORY_BYTES = 2048 * MIB

/** The most that each part of a collector may hold, of those that grow with the load or with the store. */
export interface MemoryShares {
  /** Each of the assembler's two generations of open threads. */
  openThreadsBytes: number
  /** The filter of stored ids. There are two while it is made again. */
  storedIdsBytes: number
  /** All the request bodies that are being read at one moment. */
  bodiesBytes: number
  /** All of embedded ClickHouse. Without a limit it goes by the machine's memory. */
  clickHouseBytes: number | undefined
}

/** The limit that the setting gives, or else that of the container, if it has one. */
export function memoryLimit(given: number | undefined): number | undefined {
  // With no limit, this is 0, undefined or a huge number, by Node's version and the kind of cgroup.
  const ofContainer = process.constrainedMemory()
  return given ?? (ofContainer && ofContainer < totalmem() ? ofContainer : undefined)
}

/** What is not shared out is for V8's heaps, the batches on their way, and the program itself. */
export function memoryShares(given?: number): MemoryShares {
  const limit = Math.max(memoryLimit(given) ?? Infinity, LEAST_MEMORY_BYTES)
  const spare = limit - LEAST_MEMORY_BYTES
  const share = (least: number, ofSpare: number, most: number): number =>
    Math.floor(Math.min(least + ofSpare * spare, most))
  return {
    openThreadsBytes: share(192 * MIB, 1 / 10, 384 * MIB),
    storedIdsBytes: share(32 * MIB, 1 / 20, 512 * MIB),
    bodiesBytes: share(4 * limits.bodyBytes, 1 / 16, limits.allBodiesBytes),
    clickHouseBytes: limit === Infinity ? undefined : share(1024 * MIB, 2 / 5, Infinity),
  }
}
