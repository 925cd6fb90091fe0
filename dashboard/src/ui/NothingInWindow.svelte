<script lang="ts">
  import { address } from '../shell/address.svelte.ts'
  import { href } from '../shell/href.ts'
  import Empty from './Empty.svelte'

  const { title }: { title: string } = $props()
  const { range, from, to, q } = $derived(address.parameters)
  const hasWindow = $derived(Boolean(range || from || to))
</script>

<div class="card">
  <Empty {title}>
    {#if q}
      <p>No name holds “{q}”{hasWindow ? ', among those that reported in this time' : ''}.</p>
    {:else if hasWindow}
      <p>Nothing was reported in this time.</p>
    {:else}
      <p>This page fills as agents report.</p>
      <a class="button" href={href('/setup')}>Connect an agent</a>
    {/if}
    {#if hasWindow}
      <a class="button" href={address.with({ range: null, from: null, to: null })}>Show all time</a>
    {/if}
  </Empty>
</div>
