<script lang="ts">
  import PeerNode from './PeerNode.svelte'
  import type { Peer } from './peers.ts'

  /** `reveal` scrolls to it, since it may open below a tall graph. */
  const { title, peers, reveal = false }: { title: string; peers: Peer[]; reveal?: boolean } = $props()
  let header: HTMLElement

  $effect(() => {
    if (reveal) header.scrollIntoView({ block: 'center' })
  })
</script>

<section class="card" aria-label={title}>
  <header bind:this={header}><h2>{title}</h2></header>
  <ul class="padded">
    {#each peers as peer (peer.endpoint)}<li><PeerNode {peer} /></li>{/each}
  </ul>
</section>

<style>
  ul {
    display: grid;
    grid-auto-rows: minmax(68px, auto);
    grid-template-columns: repeat(auto-fill, minmax(256px, 1fr));
    gap: 12px;
  }
</style>
