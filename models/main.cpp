#include "models/models.hpp"

int main(int argc, char** argv) { return weft::main(argc, argv, shipped_models()); }
