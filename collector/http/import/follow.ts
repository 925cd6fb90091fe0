import { setTimeout as sleep } from 'node:timers/promises'
import type { Importer } from './importer.ts'
import { Tail } from './tail.ts'

const POLL_MS = 250
/** A writer keeps to the old file until it is told of the rotation. */
const ROTATED_QUIET_MS = 60_000

export interface FollowOptions {
  path: string
  signal: AbortSignal
  /** Called at the start and at each rotation, since every file has its own encoding, header and line numbers. */
  createImporter(): Importer
  /** Called once what the file held at the start has been sent. */
  onCaughtUp(): void
}

interface Generation {
  tail: Tail
  importer: Importer
  lastGrewAtMs: number
}

/** Imports a file and then what is added to it, through any rotation, until the signal. */
export async function followFile({ path, signal, createImporter, onCaughtUp }: FollowOptions): Promise<void> {
  const begin = (tail: Tail): Generation => ({ tail, importer: createImporter(), lastGrewAtMs: performance.now() })

  async function catchUp(generation: Generation): Promise<void> {
    if (await generation.tail.rewindIfRewritten()) {
      await generation.importer.end()
      generation.importer = createImporter()
    }
    for await (const chunk of generation.tail.read()) {
      await generation.importer.write(chunk)
      generation.lastGrewAtMs = performance.now()
    }
    await generation.importer.flush()
  }

  let current = begin(await Tail.open(path))
  const open = new Set([current])
  try {
    await catchUp(current)
    onCaughtUp()
    while (open.size > 0) {
      await sleep(POLL_MS, undefined, { signal }).catch(() => {})
      const isLastRound = signal.aborted
      // A new file may be unreadable for a moment, until its owner and mode are set.
      const next = (await current.tail.isReplacedAt(path)) && (await Tail.open(path).catch(() => undefined))
      if (next) {
        current.lastGrewAtMs = performance.now()
        open.add((current = begin(next)))
      }
      for (const generation of open) {
        await catchUp(generation)
        const isRetired = generation !== current && performance.now() - generation.lastGrewAtMs > ROTATED_QUIET_MS
        if (!isRetired && !isLastRound) continue
        await generation.importer.end()
        await generation.tail.close()
        open.delete(generation)
      }
    }
  } finally {
    for (const { tail } of open) await tail.close()
  }
}
