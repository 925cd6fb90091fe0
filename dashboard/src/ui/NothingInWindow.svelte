<script lang="ts">
  import { address } from '../shell/address.svelte.ts'
  import { href } from '../shell/href.ts'
  import Empty from './Empty.svelte'

  const { title }: { title: string } = $props()
  const { range, from, to, q } = $derived(address.parameters)
</script>

<div class="card">
  <Empty {title}>
    {#if range || from || to}
      <p>Nothing was reported in this time.</p>
      <a class="button" href={address.with({ range: null, from: null, to: null })}>Show all time</a>
    {:else if q}
      <p>No name holds “{q}”.</p>
    {:else}
      <p>This page fills as agents report.</p>
      <a class="button" href={href('/setup')}>Connect an agent</a>
    {/if}
  </Empty>
</div>
