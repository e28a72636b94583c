"""The one check on what a reader made of its input: is this the graph that was meant?"""
