import { offerCredential } from './runtime/exchanges.ts'
import { anyOf, issue, type Stage } from './scenes.ts'

interface Phase {
  offers: number
  /** An offer is sent after every this many scenes. */
  scenesPerOffer: number
  isSilent: boolean
}

/** `silent-endpoint` knows an endpoint's usual rate from 20 threads on, so the demo begins with more than that. */
const OPENING: Phase = { offers: 26, scenesPerOffer: 1, isSilent: false }

const CYCLE: Phase[] = [
  // The first offers that are lost come quickly, so that the alert does too.
  { offers: 20, scenesPerOffer: 1, isSilent: true },
  { offers: 15, scenesPerOffer: 5, isSilent: true },
  { offers: 110, scenesPerOffer: 3, isSilent: false },
]

/**
 * The story of the mediator that goes silent, as one step to play after each scene. The issuer keeps offering
 * credentials to the wallets behind it. Phases are counted in offers, so a slow machine shows the same story later.
 */
export function* outageSteps(): Generator<(stage: Stage) => Promise<unknown>, never> {
  yield* stepsOf(OPENING)
  for (;;) for (const phase of CYCLE) yield* stepsOf(phase)
}

function* stepsOf({ offers, scenesPerOffer, isSilent }: Phase): Generator<(stage: Stage) => Promise<unknown>> {
  for (let step = 0; step < offers * scenesPerOffer; step++) {
    yield async ({ unreliable: { mediator, links } }) => {
      mediator.inbound.failWith = isSilent ? 202 : undefined
      if (step % scenesPerOffer === 0) await (isSilent ? offerCredential : issue)(anyOf(links))
    }
  }
}
