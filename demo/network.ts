import { DidCommRequestCredentialV2Message } from '@credo-ts/didcomm'
import type { TracerOptions } from '../agent-plugin/node/src/index.ts'
import { chainMediators, connect, startPickup, useMediator, type Link, type Route } from './runtime/connections.ts'
import { startParty, type Party, type PartyOptions } from './runtime/party.ts'

export type Reporting = Pick<TracerOptions, 'target' | 'token' | 'logger'>

/** The demo's agents, connected. In every link the issuer or the verifier is the inviter. */
export interface Network {
  issuer: Party
  verifier: Party
  alice: Party
  /** It has no plugin, like the wallets of the public. */
  frank: Party
  /** Through both mediators. */
  aliceRoute: Route
  links: Record<
    | 'issuerToAlice'
    | 'verifierToAlice'
    /** The issuer's handler throws on this one. */
    | 'brokenIssuerToAlice'
    | 'issuerToBob'
    | 'verifierToBob'
    | 'issuerToFrank'
    | 'issuerToWrongClock'
    | 'issuerToOffline'
    | 'issuerToSeldomOnline'
    | 'verifierToDeadEndpoint',
    Link
  >
  stop(): Promise<void>
}

type Start = (name: string, options?: Omit<PartyOptions, 'name'> & { untraced?: boolean }) => Promise<Party>

const CLOCK_ERROR_MS = -42_000

export async function startNetwork(reporting: Reporting): Promise<Network> {
  const parties: Party[] = []
  const stop = async (): Promise<void> => void (await Promise.all(parties.map((party) => party.stop())))
  const start: Start = async (name, { untraced, ...options } = {}) => {
    // Housekeeping between wallets and mediators would bury the other threads.
    const exclude = ['messagepickup', 'coordinate-mediation']
    const rule = { decorate: 'all', exclude, details: true, shutdownTimeoutMs: 500 } as const
    const trace = untraced ? undefined : { ...reporting, ...rule, ...options.trace }
    const party = await startParty({ name, ...options, trace })
    parties.push(party)
    return party
  }

  try {
    return { ...(await wire(start)), stop }
  } catch (error) {
    await stop()
    throw error
  }
}

async function wire(start: Start): Promise<Omit<Network, 'stop'>> {
  const issuer = await start('faber-issuer')
  const verifier = await start('acme-verifier')
  const gateway = await start('gateway-mediator')
  const mediator = await start('wallet-mediator', { schemes: ['http', 'ws'] })
  const throughBoth = await chainMediators(gateway, mediator)

  const wallet: Start = async (name, options) => {
    const party = await start(name, { schemes: [], ...options })
    await useMediator(party, mediator)
    return party
  }

  async function thenOffline(name: string): Promise<Link> {
    const party = await wallet(name)
    const stopPickup = await startPickup(party)
    return connect(issuer, party).finally(stopPickup)
  }

  const alice = await wallet('alice-wallet')
  const bob = await wallet('bob-wallet', { asksFirst: true })
  let clockErrorMs = 0
  const carol = await wallet('carol-wallet', { trace: { now: () => Date.now() + clockErrorMs } })
  const frank = await wallet('frank-wallet', { untraced: true })
  await Promise.all([startPickup(bob, 'polling'), ...[alice, carol, frank].map((party) => startPickup(party, 'live'))])
  const aliceRoute = throughBoth(alice)
  const links = {
    issuerToAlice: await connect(issuer, alice, { invitee: aliceRoute }),
    verifierToAlice: await connect(verifier, alice, { invitee: aliceRoute }),
    brokenIssuerToAlice: await connect(issuer, alice, { invitee: aliceRoute }),
    issuerToBob: await connect(issuer, bob),
    verifierToBob: await connect(verifier, bob),
    issuerToFrank: await connect(issuer, frank),
    issuerToWrongClock: await connect(issuer, carol),
    issuerToOffline: await thenOffline('dave-wallet'),
    issuerToSeldomOnline: await thenOffline('erin-wallet'),
    verifierToDeadEndpoint: await connect(verifier, await start('thrift-agent')),
  }

  // Not sooner: a thread with only a wallet and its mediator can't show whose clock is wrong.
  clockErrorMs = CLOCK_ERROR_MS
  await links.verifierToDeadEndpoint.invitee.inbound.stop()
  issuer.agent.didcomm.registerMessageHandlerMiddleware(async ({ message, connection }, next) => {
    const isBroken = connection?.id === links.brokenIssuerToAlice.inviterConnectionId
    if (isBroken && message instanceof DidCommRequestCredentialV2Message)
      throw new Error('The revocation registry is full')
    await next()
  })
  return { issuer, verifier, alice, frank, aliceRoute, links }
}
