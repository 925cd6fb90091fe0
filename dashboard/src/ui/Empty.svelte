<script lang="ts">
  import type { Snippet } from 'svelte'
  import type { Status } from '../../../collector/reconstruct/model/thread.ts'
  import Icon from './Icon.svelte'

  const { title, tone, children }: { title: string; tone?: Status; children?: Snippet } = $props()
</script>

<div>
  {#if tone}<span class="ink" data-tone={tone}><Icon name={tone} size={28} /></span>{/if}
  <h2>{title}</h2>
  {@render children?.()}
</div>

<style>
  div {
    display: grid;
    justify-items: center;
    gap: 8px;
    max-width: 520px;
    margin: auto;
    padding: 56px 16px;
    color: var(--muted);
    text-align: center;
  }

  h2 {
    color: var(--text);
    font-size: 15px;
  }
</style>
