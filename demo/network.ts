import { DidCommRequestCredentialV2Message } from '@credo-ts/didcomm'
import type { Tags, TracerOptions } from '../agent-plugin/node/src/index.ts'
import { chainMediators, connect, startPickup, useMediator, type Link, type Route } from './runtime/connections.ts'
import { startParty, type Party, type PartyOptions } from './runtime/party.ts'

export type Reporting = Pick<TracerOptions, 'target' | 'token' | 'logger'>

/** Somebody else's mediator, and the issuer's links to the wallets behind it. None of them has the plugin. */
export interface PublicMediator {
  mediator: Party
  links: Link[]
}

/** The demo's agents, connected. In every link the issuer or the verifier is the inviter. */
export interface Network {
  issuer: Party
  verifier: Party
  alice: Party
  /** A wallet with no plugin, like the wallets of the public. */
  frank: Party
  /** Alice's route through both traced mediators. */
  aliceRoute: Route
  /** The mediator that goes silent now and then. */
  unreliable: PublicMediator
  reliable: PublicMediator[]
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

export async function startNetwork(reporting: Reporting, release: string): Promise<Network> {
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
    return { ...(await wire(start, release)), stop }
  } catch (error) {
    await stop()
    throw error
  }
}

async function wire(start: Start, release: string): Promise<Omit<Network, 'stop'>> {
  const tagsByConnection = new Map<string | undefined, Tags>()
  const issuer = await start('faber-issuer', {
    trace: { tenant: 'faber', release, tags: ({ connectionId }) => tagsByConnection.get(connectionId) },
  })
  const verifier = await start('acme-verifier', { trace: { tenant: 'acme', release } })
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

  async function publicMediator(host: string, walletCount: number): Promise<PublicMediator> {
    const mediator = await start(host, { untraced: true, host })
    const links: Link[] = []
    while (links.length < walletCount) {
      // These wallets have endpoints for their mediator to post to, which costs less than polling.
      const party = await start(`wallet behind ${host}`, { untraced: true })
      await useMediator(party, mediator)
      const link = await connect(issuer, party)
      tagsByConnection.set(link.inviterConnectionId, { campaign: 'graduation' })
      links.push(link)
    }
    return { mediator, links }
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

  const unreliable = await publicMediator('relay.example', 3)
  const reliable = [await publicMediator('inbox.example', 1), await publicMediator('courier.example', 1)]
  tagsByConnection.set(links.brokenIssuerToAlice.inviterConnectionId, { ticket: 'HELP-12' })
  tagsByConnection.set(links.issuerToOffline.inviterConnectionId, { user: '471' })

  // The clock goes wrong only now: a thread with only a wallet and its mediator can't show whose clock is wrong.
  clockErrorMs = CLOCK_ERROR_MS
  await links.verifierToDeadEndpoint.invitee.inbound.stop()
  issuer.agent.didcomm.registerMessageHandlerMiddleware(async ({ message, connection }, next) => {
    const isBroken = connection?.id === links.brokenIssuerToAlice.inviterConnectionId
    if (isBroken && message instanceof DidCommRequestCredentialV2Message)
      throw new Error('The revocation registry is full')
    await next()
  })
  return { issuer, verifier, alice, frank, aliceRoute, unreliable, reliable, links }
}
