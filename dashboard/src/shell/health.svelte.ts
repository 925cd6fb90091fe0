import type { Readiness } from '../../../collector/http/schemas.ts'
import { openLiveStream } from '../api/live.ts'
import { href } from './href.ts'

const POLL_MS = 3000
const TIMEOUT_MS = 10_000

/** `/readyz` explains itself in the same shape whether it answers 200 or 503. */
async function readReadiness(): Promise<Readiness | 'unreachable'> {
  try {
    const response = await fetch(href('/readyz'), { signal: AbortSignal.timeout(TIMEOUT_MS) })
    const readiness = (await response.json()) as Readiness
    return typeof readiness.ready === 'boolean' ? readiness : 'unreachable'
  } catch {
    return 'unreachable'
  }
}

/** How the collector is doing, as far as this page can tell. */
class Health {
  readiness = $state.raw<Readiness | 'unreachable'>()
  stream = $state<'connecting' | 'open' | 'closed'>('connecting')

  /** Keeps both up to date until the returned function is called. */
  watch(): () => void {
    let isChecking = false
    const check = async (): Promise<void> => {
      if (isChecking) return
      isChecking = true
      this.readiness = await readReadiness()
      isChecking = false
    }
    const timer = setInterval(check, POLL_MS)
    const closeStream = openLiveStream((isOpen) => {
      this.stream = isOpen ? 'open' : 'closed'
      void check()
    })
    void check()
    return () => {
      clearInterval(timer)
      closeStream()
    }
  }
}

export const health = new Health()
