<script lang="ts">
  import { sum } from 'd3-array'
  import { counted, formatShare } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import type { Peer } from './peers.ts'

  const { peers, isUnfolded }: { peers: Peer[]; isUnfolded: boolean } = $props()
  const threads = $derived(sum(peers, (peer) => peer.threads))
  const answered = $derived(sum(peers, (peer) => peer.answered))

  function toggle(): void {
    address.change({ endpoints: isUnfolded ? null : 'all' }, { replace: true })
  }
</script>

<button class="node peer many" aria-expanded={isUnfolded} onclick={toggle}>
  <strong class="clip">{counted(peers.length, 'more endpoint')}</strong>
  <span class="clip muted">{counted(threads, 'thread')} · {formatShare(answered, threads)} answered</span>
  <span class="link">{isUnfolded ? 'Fold them' : 'Unfold them'}</span>
</button>
