import { setTimeout as sleep } from 'node:timers/promises'
import { digest } from './tokens.ts'

export const guessLimits = {
  /** Wrong tokens from one client before it has to wait. */
  free: 5,
  gapMs: 1000,
  /** Different tokens from one client that may wait to be checked. */
  waiting: 5,
  forgetAfterMs: 15 * 60_000,
  /** How many clients are told apart. Any more share one record. */
  clients: 1000,
}

export type Verdict = 'right' | 'wrong' | 'too-many'

interface Guesser {
  /** Digests of the client's latest wrong tokens. A client with a stale token repeats one, which is no new guess. */
  wrong: string[]
  lastWrongAtMs: number
  waiting: Map<string, Promise<Verdict>>
}

const EVERYONE_ELSE = '*'

/**
 * Gives a client that keeps guessing one verdict a second. The wait comes before the comparison: were only wrong
 * answers delayed, a guesser would hang up on each slow one and lose no time.
 */
export function slowGuesses(
  isRight: (token: string) => boolean,
  onSlowed: (client: string) => void,
  limits = guessLimits,
): (client: string, token: string) => Promise<Verdict> {
  const guessers = new Map<string, Guesser>()

  function expireQuiet(): void {
    for (const [client, { lastWrongAtMs }] of guessers) {
      if (performance.now() - lastWrongAtMs < limits.forgetAfterMs) return
      guessers.delete(client)
    }
  }

  function judge(client: string, guesser: Guesser, token: string, key: string): Verdict {
    if (isRight(token)) return 'right'
    if (guesser.wrong.length === limits.free - 1) onSlowed(client)
    guesser.wrong = [...guesser.wrong, key].slice(-limits.free)
    guesser.lastWrongAtMs = performance.now()
    // The map stays in order of the last wrong guess.
    guessers.delete(client)
    guessers.set(client, guesser)
    return 'wrong'
  }

  return async (address, token) => {
    expireQuiet()
    const client = guessers.has(address) || guessers.size < limits.clients ? address : EVERYONE_ELSE
    const guesser: Guesser = guessers.get(client) ?? { wrong: [], lastWrongAtMs: 0, waiting: new Map() }
    const key = digest(token).toString('base64')
    if (guesser.wrong.includes(key)) return 'wrong'
    if (guesser.wrong.length < limits.free) return judge(client, guesser, token, key)

    const same = guesser.waiting.get(key)
    if (same) return same
    if (guesser.waiting.size >= limits.waiting) return 'too-many'
    const verdict = Promise.all(guesser.waiting.values()).then(async () => {
      const waitMs = guesser.lastWrongAtMs + limits.gapMs - performance.now()
      if (waitMs > 0) await sleep(waitMs)
      guesser.waiting.delete(key)
      return judge(client, guesser, token, key)
    })
    guesser.waiting.set(key, verdict)
    return verdict
  }
}
