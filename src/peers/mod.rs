//! FRR, BIRD and Quagga: their configs, their processes and their tables.
