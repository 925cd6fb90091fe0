import { setTimeout as sleep } from 'node:timers/promises'
import { startNetwork, type Network, type Reporting } from './network.ts'
import { outageSteps } from './outage.ts'
import { anyOf, scenes, type Scene, type Stage } from './scenes.ts'

export interface Traffic {
  /** Settles once every scene has been played. The last messages may still be on their way. */
  firstRound: Promise<void>
  stop(): Promise<void>
}

/** The agents keep every record in memory, so they are replaced now and then, as by a new release. */
const NETWORK_LIFETIME_MS = 4 * 60_000
const MEAN_PAUSE_MS = 1000
const deck = scenes.flatMap((scene) => Array<Scene>(scene.weight).fill(scene))

/** Starts the demo's agents, and has them play every scene once and then at random. */
export async function startTraffic(reporting: Reporting): Promise<Traffic> {
  const stopping = new AbortController()
  const { signal } = stopping
  const logger = reporting.logger ?? console
  let minorVersion = 0
  const deploy = (): Promise<Network> => startNetwork(reporting, `1.${minorVersion++}.0`)
  let network = await deploy()
  let agenda: { dueMs: number; act(): Promise<unknown> }[] = []

  const stageOf = (network: Network): Stage => ({
    ...network,
    later: (delayMs, act) => void agenda.push({ dueMs: Date.now() + delayMs, act }),
  })

  async function play({ name, play }: Omit<Scene, 'weight'>): Promise<void> {
    if (signal.aborted) return
    await play(stageOf(network)).catch((error: unknown) => logger.warn(`The demo's ${name} failed: ${String(error)}`))
  }

  async function playOn(): Promise<void> {
    const outage = outageSteps()
    let startedMs = Date.now()
    while (!signal.aborted) {
      await sleep(2 * MEAN_PAUSE_MS * Math.random(), undefined, { signal }).catch(() => {})
      const due = agenda.filter(({ dueMs }) => dueMs <= Date.now())
      agenda = agenda.filter((entry) => !due.includes(entry))
      for (const { act } of due) await play({ name: 'follow-up', play: act })
      await play(anyOf(deck))
      await play({ name: 'offer through the unreliable mediator', play: outage.next().value })

      if (Date.now() - startedMs > NETWORK_LIFETIME_MS && agenda.length === 0 && !signal.aborted) {
        const old = network
        network = await deploy()
        await old.stop()
        startedMs = Date.now()
        await playEach()
      }
    }
  }

  async function playEach(): Promise<void> {
    for (const scene of scenes) await play(scene)
  }

  const firstRound = playEach()
  const playing = firstRound.then(playOn)
  return {
    firstRound,
    async stop() {
      stopping.abort()
      await playing
      await network.stop()
    },
  }
}
