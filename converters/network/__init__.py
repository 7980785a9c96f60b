"""Reading a .net.xml, with its signals."""
