//! Packet sockets on links of a lab: capture, loss and delay.
