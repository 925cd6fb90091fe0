import type { Network } from './network.ts'
import { connect, type Link } from './runtime/connections.ts'
import { acceptOffer, declineProof, offerCredential, requestProof } from './runtime/exchanges.ts'
import { showProofRequest } from './runtime/qr-codes.ts'

export interface Stage extends Network {
  /** Plays this between two later scenes, once about this long has passed. */
  later(delayMs: number, act: () => Promise<unknown>): void
}

export interface Scene {
  name: string
  /** How often it is played, against the others. */
  weight: number
  play(stage: Stage): Promise<unknown>
}

export function anyOf<Item>(items: Item[]): Item {
  return items[Math.floor(Math.random() * items.length)] as Item
}

export async function issue(link: Link): Promise<void> {
  await (await offerCredential(link)).done()
  // A proof looks through every credential in the wallet, and would get slower and slower.
  const { w3cCredentials } = link.invitee.agent
  for (const { id } of (await w3cCredentials.getAll()).slice(1)) await w3cCredentials.deleteById(id)
}

/** The first round plays them in this order, so an issuance has to come before the first proof. */
export const scenes: Scene[] = [
  { name: 'issuance through two mediators', weight: 8, play: ({ links }) => issue(links.issuerToAlice) },
  { name: 'proof', weight: 10, play: async ({ links }) => (await requestProof(links.verifierToAlice)).done() },
  { name: 'issuance to an untraced wallet', weight: 4, play: ({ links }) => issue(links.issuerToFrank) },
  {
    name: 'issuance through an untraced mediator',
    weight: 12,
    play: ({ reliable }) => issue(anyOf(anyOf(reliable).links)),
  },
  {
    name: 'QR proof from an untraced wallet',
    weight: 8,
    async play({ verifier, frank }) {
      const { scan } = await showProofRequest(verifier)
      const done = await scan(frank)
      await done()
    },
  },
  { name: 'QR code that nobody scans', weight: 2, play: ({ verifier }) => showProofRequest(verifier) },
  { name: 'offline wallet', weight: 1, play: ({ links }) => offerCredential(links.issuerToOffline) },
  { name: 'throwing handler', weight: 1, play: ({ links }) => offerCredential(links.brokenIssuerToAlice) },
  {
    name: 'dead endpoint',
    weight: 1,
    // The send is meant to fail.
    play: ({ links }) => requestProof(links.verifierToDeadEndpoint).catch(() => {}),
  },
  { name: 'wrong clock', weight: 2, play: ({ links }) => issue(links.issuerToWrongClock) },
  { name: 'ignored offer', weight: 1, play: ({ links }) => offerCredential(links.issuerToBob) },
  {
    name: 'declined proof',
    weight: 1,
    play: async ({ links }) => declineProof(links.verifierToBob, await requestProof(links.verifierToBob)),
  },
  {
    name: 'offer that a person thinks over',
    weight: 4,
    async play({ links, later }) {
      const offer = await offerCredential(links.issuerToBob)
      later(2000 + Math.random() * 6000, () => acceptOffer(links.issuerToBob, offer))
    },
  },
  {
    name: 'wallet that comes back online',
    weight: 1,
    async play({ links, later }) {
      const { messagePickup, mediationRecipient } = links.issuerToSeldomOnline.invitee.agent.didcomm
      const { connectionId = '' } = (await mediationRecipient.findDefaultMediator()) ?? {}
      const pickUp = (): Promise<unknown> => messagePickup.pickupMessages({ connectionId, protocolVersion: 'v2' })
      await offerCredential(links.issuerToSeldomOnline)
      // Once for the offer, and once for the credential.
      later(25_000, () => pickUp().then(() => later(2000, pickUp)))
    },
  },
  {
    name: 'new connection',
    weight: 5,
    play: ({ issuer, verifier, alice, aliceRoute }) =>
      connect(Math.random() < 0.5 ? issuer : verifier, alice, { invitee: aliceRoute }),
  },
  {
    name: 'basic message',
    weight: 3,
    play: ({ issuer, links }) =>
      issuer.agent.didcomm.basicMessages.sendMessage(links.issuerToBob.inviterConnectionId, 'Your transcript is ready'),
  },
]
