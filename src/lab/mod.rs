//! Linux: namespaces, links, sockets, kernel routes and the supervisor.
